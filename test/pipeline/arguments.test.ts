import * as t from 'tidemark';
import { sql } from 'tidemark/sql';

const PUBLIC = { ...t };
const field = (e) => e.n;
const once = t.afterCount(1);
const own = { create: () => 0, add: (n) => n, merge: (a) => a, result: (n) => n };
const inPipeline = (steps) => t.pipeline('test', (p) => steps(p.input('in').keyBy(field), p).output('out'));

/** A right call of each, with all of its arguments. */
const CALLS = {
  fixed: [10, {}],
  sliding: [10, 5, {}],
  sessions: [10],
  calendar: ['day', {}],
  globalWindow: [],
  afterCount: [1],
  afterProcessingTime: [1],
  afterWatermark: [{}],
  afterAll: [once, once],
  afterAny: [once, once],
  afterEach: [once, once],
  repeatedly: [once],
  orFinally: [once, once],
  combiner: [own],
  count: [],
  sum: [field],
  mean: [field],
  min: [field],
  max: [field],
  countDistinct: [field],
  approxDistinct: [field],
  latest: [field],
  earliest: [field],
  quantiles: [field, [0.5]],
  top: [1, field],
  pipeline: ['test', (p) => p.input('in').output('out'), {}],
};

test('the list has every function that needs no pipeline', () => {
  const functions = Object.keys(PUBLIC).filter((name) => /^[a-z]/.test(name));
  expect(functions.filter((name) => !(name in CALLS)).sort()).toEqual([
    'asOfJoin',
    'coGroup',
    'collect',
    'intervalJoin',
  ]);
});

test.each(Object.entries(CALLS))('%s refuses an argument too many', (name, given) => {
  expect(PUBLIC[name](...given)).toBeDefined();
  expect(() => PUBLIC[name](...given, { by: 1 })).toThrow(new RegExp(`^${name}.* got .*by: 1`));
});

test.each(
  Object.entries({
    map: [field],
    flatMap: [field],
    mapBatch: [field],
    filter: [field],
    keyBy: [field],
    window: [t.fixed(10), {}],
    apply: [(events) => events],
    union: [],
    combine: ['n', t.count()],
    group: ['n'],
    output: ['other'],
  }),
)('so does the step %s', (name, given) => {
  expect(() => inPipeline((events) => events[name](...given, { by: 1 }))).toThrow(new RegExp(`^${name}.* got .*by: 1`));
});

test.each([
  [() => t.fixed('1d', { timeZone: 'Asia/Tokyo' }), /no option 'timeZone'.*calendar\('day', \{ timeZone \}\)/],
  [() => t.sliding('7d', '1d', { timeZone: 'Asia/Tokyo' }), /no option 'timeZone'/],
  [() => t.fixed('1d', '9h'), /options of fixed are '9h'.*offset/],
  [() => t.fixed('1m', { allowedLateness: '1h' }), /'allowedLateness'.*\.window\(windows, options\)/],
  [() => t.sessions('1m', { allowedLateness: '1h' }), /\.window\(windows, options\)/],
  [() => t.calendar('day', { timezone: 'Asia/Tokyo' }), /no option 'timezone'. It takes timeZone/],
  [() => t.calendar('day', 'Asia/Tokyo'), /are 'Asia\/Tokyo'. Give an object with any of timeZone/],
  [() => t.calendar('day', { weekStart: 'sunday' }), /use calendar\('week'\)/],
  [() => t.calendar('week', { weekStart: 0 }), /weekStart.* is 0. Give one of 'monday'/],
  [() => t.calendar('month', { offset: '30d' }), /not every month has/],
  [() => t.count((e) => e.failed), /counts every element. To count some, use sum/],
  [() => t.afterWatermark(once), /Give it as \{ early \} or \{ late \}/],
  [() => t.afterWatermark({ earlyFirings: once }), /no option 'earlyFirings'/],
  [() => t.combiner({ ...own, verison: 2 }), /Did you mean version/],
  [() => t.combiner({ ...own, version: { major: 2 } }), /Give a number or text/],
  [() => inPipeline((_, p) => p.input('other', {}, { maxDelay: 0 })), /input 'other' got an argument too many/],
  [() => inPipeline((a) => sql('SELECT n FROM a', { a }, {}, { b: 1 })), /sql got an argument too many/],
  [() => inPipeline((a) => t.coGroup('j', { a }, { b: 1 })), /coGroup 'j' got an argument too many/],
])('what would be ignored is refused with the way out: %s', (call, message) => {
  expect(call).toThrow(message);
});

test("the arguments that a list's map adds are harmless, and so are a combiner's own members", () => {
  const describe = (made) => made.map(({ description }) => description);
  expect(describe(['1m', '2m'].map(t.fixed))).toEqual(['fixed(1m)', 'fixed(2m)']);
  expect(describe(['day'].map(t.calendar))).toEqual(['calendar(day, UTC)']);
  expect(describe([5, 6].map(t.afterCount))).toEqual(['afterCount(5)', 'afterCount(6)']);
  expect(describe([field].map(t.latest))).toEqual(['latest']);
  expect(t.sessions('1m', undefined).description).toBe('sessions(1m)');
  expect(t.combiner({ ...own, weight: 2 }).description).toBe('combiner()');
});
