import { asOfJoin, count, fixed, intervalJoin, pipeline } from 'tidemark';
import { changesFrom, conflictsWith } from '../../../lib/runners/streaming/state/parts.ts';
import { describePlan } from '../../../lib/tools/cli/plan/plan.ts';
import { paying, reminding, ruled, sharing } from '../status/ordered-pipelines.ts';
import { events, Watched } from '../status/support.ts';

describe('plan', () => {
  const { plan } = pipeline('shop', (p) => {
    p.lookup('names', { key: (row) => row.id });
    const orders = p.input('orders').keyBy((e) => e.k);
    const paid = intervalJoin('paid', orders, orders.filter(Boolean), { from: '-2s', to: '1m', type: 'full' });
    const counts = paid.window(fixed('1m')).combine('n', count(), { fillEmpty: '5m' });
    asOfJoin('rated', orders, counts)
      .process('seen', { onEvent() {}, version: 2 })
      .output('out');
    p.setAside().map(String).output('bad');
  });

  test('gives each edge its side, and only the steps that were written', () => {
    const { parts, edges } = JSON.parse(describePlan(plan, 'json'));
    expect(parts.map(({ kind }) => kind).join()).toBe(
      'input,lookup,intervalJoin,group,asOfJoin,process,set-aside,output,output',
    );
    expect(edges.map(({ from, to, steps, side = '' }) => `${from} ${steps} ${to} ${side}`.trim()).sort()).toEqual([
      'input/orders keyBy step/paid left',
      'input/orders keyBy step/rated left',
      'input/orders keyBy,filter step/paid right',
      'set-aside/records map output/bad',
      'step/n  step/rated right',
      'step/paid window step/n',
      'step/rated  step/seen',
      'step/seen  output/out',
    ]);
    expect(describePlan(sharing().plan, 'text')).toMatch(/step shares \(main\).*step shares \(side\)/s);
  });

  test('as text and as Mermaid', () => {
    const text = describePlan(plan, 'text');
    expect(text).toMatch(/step paid\n +kind +intervalJoin\n +from +-2s\n +to +1m\n +type +full\n/);
    expect(text).toContain('\nlookup names\n');
    expect(text).toContain('set-aside records\n  in both          map > output bad');
    expect(describePlan(plan, 'mermaid').split('\n  ')).toEqual(
      expect.arrayContaining([
        'n1[("lookup names")]',
        'n2["step paid<br>intervalJoin<br>from -2s, to 1m, type full"]',
        'n3["step n<br>fixed(1m)<br>count<br>fillEmpty 5m"]',
        'n0 -->|"keyBy, filter<br>(right)"| n2',
        'n6 -->|"map"| n8',
      ]),
    );
  });
});

describe('check', () => {
  const manifestOf = async (rig) => (await rig.snapshot()).manifest;
  const counting = (name, options) =>
    pipeline('test', (p) => p.input('in').window(fixed('1s')).combine(name, count()).output('out'), options);

  test.each([
    ['version none and now has version 2', reminding(), reminding({ definition: { version: 2 } })],
    ['from 0s; to 1m and now has from 1s; to 2m', paying(), paying({ from: '1s', to: '2m' })],
    ['type left and now has type inner', paying(), paying({ type: 'inner' })],
    ['within any time and now has within 1h', ruled(), ruled('1h')],
    ['kind process and now has kind grouping', reminding(), counting('seen')],
    ['kind grouping and now has kind process', counting('seen'), reminding()],
  ])('refuses a step that was stored with %s, as the functions do', async (change, first, next) => {
    const rig = await Watched.start(first);
    expect(conflictsWith(await manifestOf(rig), next.plan)).toEqual([expect.stringContaining(`with ${change}. `)]);
    rig.deploy(next);
    await expect(rig.fire()).rejects.toThrow(change);
  });

  test('takes a new ttl, and the state goes on', async () => {
    const rig = await Watched.start(reminding({ definition: { ttl: '1h' } }));
    await rig.at(10, 0, events('a', 1, 10));
    const next = reminding({ definition: { ttl: '2h' } });
    expect(conflictsWith(await manifestOf(rig), next.plan)).toEqual([]);
    expect(changesFrom(await manifestOf(rig), next.plan)).toContain("kept     step 'seen'");
    rig.deploy(next);
    expect((await rig.at(20, 0, events('a', 20))).map(({ value }) => value)).toEqual([2]);
  });

  test('says that a retired step gives nothing more, and that a new one starts empty', async () => {
    const rig = await Watched.start(reminding());
    await rig.at(10, 0, [{ ...events('a', 1)[0], remind: 60 }, ...events('a', 10)]);
    const renamed = (options) =>
      pipeline(
        'test',
        (p) =>
          p
            .input('in', { time: (e) => e.t })
            .keyBy((e) => e.k)
            .process('again', { onEvent: (e) => [e.k] })
            .output('out'),
        options,
      );
    const manifest = await manifestOf(rig);
    expect(conflictsWith(manifest, renamed().plan)[0]).toContain("'seen', which may hold state and waiting elements");
    const next = renamed({ retired: ['seen'] });
    expect(changesFrom(manifest, next.plan).join('\n')).toMatch(
      /retired +step 'seen': its state, timers and waiting .*new +step 'again': it starts with no keys with state/s,
    );
    rig.deploy(next);
    expect((await rig.at(100, 0, [...events('b', 90), ...events('z', 100)])).map(({ value }) => value)).toEqual(['b']);
  });
});
