import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { waitUntil } from '../../../lib/connectors/emulators/resources.ts';
import { CLI, fromLines, ROOT, scratch, tidemark } from '../../support/cli.ts';

/** Zombies count as gone. */
function processes() {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' }).trim().split('\n');
  return rows.map((row) => row.trim().split(/\s+/)).filter(([, , state]) => !state.startsWith('Z'));
}

test.each([
  ['SIGINT', [0, null]],
  ['SIGKILL', [null, 'SIGKILL']],
])('dev prints panes, and leaves no process behind after %s', async (signal, exit) => {
  // Killed, it cannot remove its bundles.
  const env = { ...process.env, TMPDIR: scratch().folder };
  const dev = spawn(process.execPath, [CLI, 'dev'], { cwd: ROOT, env });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    dev[name].on('data', (chunk) => {
      seen[name] += chunk;
    });
  }
  const exited = once(dev, 'exit');
  let children;
  try {
    await waitUntil('dev to be ready', () => seen.stderr.includes('Ready'));
    children = processes()
      .filter(([, parent]) => Number(parent) === dev.pid)
      .map(([pid]) => pid);
    expect(await tidemark(['dev'])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining(`already running in ${resolve(ROOT)}, as process ${dev.pid}`),
    });
    const target = /npx tidemark generate (.*)/.exec(seen.stderr)[1].split(' ');
    for (const start of ['2024-04-02T00:00:10Z', '2024-04-02T00:01:00Z']) {
      await tidemark(['generate', ...target, '--start', start, '--users', '30', '--events', '300', '--rate', '1000']);
    }
    await waitUntil(
      '300 views',
      () =>
        seen.stdout.endsWith('\n') && fromLines(seen.stdout).reduce((n, pane) => n + pane.value.page_views, 0) === 300,
    );
  } finally {
    dev.kill(signal);
  }
  expect(await exited).toEqual(exit);
  expect(children.length).toBeGreaterThan(0);
  await waitUntil('its children to end', () => !processes().some(([pid]) => children.includes(pid)), 10_000);
});
