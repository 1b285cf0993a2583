import { count, fixed, intervalJoin, pipeline } from 'tidemark';
import { Rig } from '../../support/rig.ts';

test('the pairs of one element go through slow steps over many commits, and hold the windows after them', async () => {
  let [calls, most] = [0, 0];
  const job = pipeline('test', (p) => {
    const events = p.input('in', { time: (e) => e.t, maxDelay: 0 }).keyBy(() => 'k');
    const [lefts, rights] = [events.filter((e) => e.isLeft), events.filter((e) => !e.isLeft)];
    intervalJoin('join', lefts, rights, { from: '-1s', to: 0 })
      .map((pair) => {
        rig.wait('1s');
        most = Math.max(most, ++calls);
        return pair;
      })
      .window(fixed('2s'))
      .combine('pairs', count())
      .output('out');
  });
  const rig = new Rig(job, { now: 10_000 });
  rig.beforeCommit(({ sk }) => {
    if (sk.startsWith('partition/')) calls = 0;
  });
  const rights = Array.from({ length: 150 }, (_, i) => ({ t: 1000 + i }));
  await rig.send(0, [...rights, { t: 1500, isLeft: true }, { t: 9000 }]);

  expect((await rig.fire()).map(({ value }) => value.value)).toEqual([150]);
  // The first stride, whose length the next ones learn from.
  expect(most).toBe(16);
  expect(await rig.setAside()).toEqual([]);
});
