import * as t from 'tidemark';

const onEvent = () => {};
const range = { from: 0, to: '1s' };
const early = { trigger: t.afterWatermark({ early: t.afterCount(1) }) };
const counts = (keyed, options) => keyed.window(t.fixed(10), options).combine('counts', t.count());
const again = (panes) => panes.keyBy(({ key }) => key);

test.each([
  [({ plain }) => plain.process('x', { onEvent }), /process 'x' has no key. Did you forget keyBy/],
  [({ keyed }) => keyed.process('x', onEvent), /options of process 'x'.*Give an object/],
  [({ keyed }) => keyed.process('x', { onEvent, ontimer: onEvent }), /no option 'ontimer'/],
  [({ keyed }) => keyed.process('x', { onEvent, state: { n: 0 } }), /state of process 'x' got.*Give a function/],
  [({ keyed }) => keyed.process('x', { onEvent, state() {} }), /state of process 'x' gave nothing/],
  [({ keyed }) => keyed.process('x', { onEvent, state: () => ({ u: new WeakMap() }) }), /instance of WeakMap/],
  [({ keyed }) => keyed.process('x', { onEvent, ttl: 'a day' }), /ttl of process 'x' is 'a day'/],
  [({ keyed }) => again(counts(keyed, early)).process('x', { onEvent }), /step 'counts' revises its panes.*one pane/],
  [
    ({ keyed }) => t.asOfJoin('x', keyed, counts(keyed, { mode: 'discarding', allowedLateness: 5 })),
    /step 'counts' gives late panes/,
  ],
  [
    ({ keyed }) => again(counts(keyed, { ...early, mode: 'discarding' })).process('x', { onEvent }),
    /gives early panes/,
  ],
  [
    ({ keyed }) =>
      t.asOfJoin(
        'x',
        keyed,
        counts(keyed).map(({ value }) => value),
      ),
    /lost the key that it had in step 'counts'/,
  ],
  [
    ({ keyed, plain }) => t.asOfJoin('x', keyed, counts(keyed).withSide('y', plain.window(t.fixed(10)))),
    /lost the key/,
  ],
  [({ keyed }) => t.asOfJoin('x', keyed, keyed.combine('all', t.count())), /'all' are dated at the end of time/],
  [({ keyed }) => keyed.window(t.sliding(10, 5)).process('x', { onEvent }), /once for each of its sliding windows/],
  [({ keyed }) => t.intervalJoin('x', keyed, keyed.window(t.sliding(10, 5)), range), /sliding windows/],
  [({ keyed, plain }) => t.intervalJoin('x', keyed, plain, range), /'right' has no key/],
  [({ keyed }) => t.intervalJoin('x', keyed, keyed, { from: '2s', to: '-2s' }), /can match nothing/],
  [({ keyed }) => t.intervalJoin('x', keyed, keyed, { to: '2s' }), /`from` of intervalJoin 'x' is undefined/],
  [({ keyed }) => t.intervalJoin('x', keyed, keyed, { ...range, type: 'outer' }), /type of intervalJoin 'x'/],
  [({ keyed, plain }) => t.asOfJoin('x', plain, keyed), /'left' has no key/],
  [({ keyed }) => t.asOfJoin('x', keyed, []), /Give a collection of this pipeline/],
  [({ plain }) => plain.window(t.fixed(10)).withSide('x', plain), /windowed differently/],
  [({ plain }) => plain.window(t.sessions(5)).withSide('x', plain.window(t.sessions(5))), /same sessions/],
  [({ plain }) => plain.window(t.fixed(5), { allowedLateness: 1 }).withSide('x', plain.window(t.fixed(5))), /allowedL/],
  [({ plain }) => plain.combine('x', t.count(), { fillEmpty: 5 }), /globalWindow\(\) has no empty windows/],
  [({ plain }) => plain.window(t.fixed('1s')).combine('x', t.count(), { fillEmpty: '1d' }), /more than 10000 windows/],
  [({ plain }) => plain.window(t.fixed(5)).combine('x', t.count(), { fillempty: 5 }), /only option is fillEmpty/],
  [({ keyed }) => counts(keyed, early).combine('x', t.count(), { fillEmpty: 5 }), /'counts' revises its panes/],
  [({ p }) => p.setAside().combine('x', t.count()), /cannot go to step 'x', because they have no watermark/],
  [({ p }) => p.setAside().mapBatch((all) => all), /cannot go to a mapBatch/],
])('%s is refused', (build, message) => {
  const building = () =>
    t.pipeline('test', (p) => {
      const plain = p.input('in');
      build({ p, plain, keyed: plain.keyBy((e) => e.k) }).output('out');
    });
  expect(building).toThrow(t.PipelineError);
  expect(building).toThrow(message);
});
