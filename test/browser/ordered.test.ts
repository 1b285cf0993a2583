import { count, fixed, intervalJoin, pipeline } from 'tidemark';
import { serveDashboard } from '../../lib/tools/dashboard/server.ts';
import { Watcher } from '../../lib/tools/dashboard/watcher.ts';
import { events, Watched } from '../tools/status/support.ts';
import { launch, MARKUP, open, photograph, pixelsOf } from './browser.ts';

const shop = (withWindows) =>
  pipeline('shop', (p) => {
    const keyed = (name) => p.input(name, { time: (e) => e.t, maxDelay: '3s' }).keyBy((e) => e.k);
    const [orders, payments] = [keyed('orders'), keyed('payments')];
    const paid = intervalJoin('paid-in-time', orders, payments, { from: 0, to: '30s', type: 'left' });
    paid
      .process('<i>reminders</i>', {
        onEvent: ({ right }, { time, setTimer }) => void (right || setTimer(MARKUP, time + 20_000)),
        onTimer: (tag) => [tag],
      })
      .output('reminders');
    if (withWindows) paid.window(fixed('20s')).combine('per-key', count()).output('counts');
    p.setAside().output('bad');
  });

let browser;
let dashboard;
beforeAll(async () => {
  browser = await launch();
});
afterEach(() => dashboard?.stop());
afterAll(() => browser?.close());

/** 90 s of orders, every other one paid and one too late, with the page looking on. */
async function watched(job) {
  const rig = await Watched.start(job);
  const watcher = new Watcher(rig.subject, 'memory', 1000);
  for (let second = 2; second <= 90; second += 2) {
    rig.wait('2s');
    const late = second === 60 ? events('late', 40) : [];
    await rig.send(0, [...events(`order-${second}`, second - 1), ...late]);
    await rig.send(0, events(second % 4 ? 'other' : `order-${second}`, second), rig.streams.payments);
    await rig.fire();
    await watcher.picture();
  }
  dashboard = await serveDashboard(() => watcher);
  const opened = await open(browser, dashboard.url);
  await opened.page.getByRole('region', { name: 'What each step holds' }).waitFor();
  return opened;
}

test('a pipeline of ordered steps is drawn with what they hold, and with no windows', async () => {
  const { page, faults } = await watched(shop(false));
  const textOf = (name) => page.getByRole('region', { name }).innerText();
  await page.getByLabel('Key').fill('order-86');
  await page.getByRole('button', { name: 'Why no output?' }).click();
  await page.getByRole('status').getByText('The row of an unmatched left').waitFor();
  await photograph(page, 'ordered');

  expect(await textOf('What each step holds')).toMatch(
    /paid-in-time\s+elements waiting\s+5\s.*watermark 12:01:26.*unmatched so far\s+8\s.*<i>reminders<\/i>.*keys with timers\s+5\s/s,
  );
  expect(await textOf('Flow')).toMatch(/p\.setAside\(\)\s+0 rejected, 1 too late/);
  for (const name of ['What is happening', 'Newest results']) expect(await textOf(name)).toContain(MARKUP);
  expect(await page.locator('img, b, i').count()).toBe(0);
  expect(await page.locator('body').innerText()).not.toMatch(/window|pane|grouping|allowedLateness/i);
  for (const colour of ['text', 'event', 'bad']) expect(await pixelsOf(page, colour)).toBeGreaterThan(0);

  await page.setViewportSize({ width: 390, height: 900 });
  await page.waitForFunction(() => document.documentElement.scrollWidth === 390);
  await photograph(page, 'ordered-390');
  expect(faults).toEqual([]);
});

test('a grouping beside them keeps its windows', async () => {
  const { page, faults } = await watched(shop(true));
  await page.getByLabel(/^Step/).selectOption('per-key');
  expect(await page.getByRole('region', { name: 'Events, windows and panes' }).innerText()).toContain('fired on time');
  await photograph(page, 'ordered-and-windows');
  expect(faults).toEqual([]);
});
