const event = (name, time, kind = 0) => ({ name, key: 'a', time, kind });
const EMIT = ['emit'];

/** Events of kind 0 do `actions` after they emit, and those of kind 1 only emit. Every timer emits. */
const ofProcess = (actions, steps, afterX = []) => ({
  kind: 'process',
  program: { onEvent: [[EMIT, ...actions], [EMIT]], onTimer: { x: [EMIT, ...afterX], y: [EMIT] } },
  steps: steps.map((step) =>
    Array.isArray(step) ? { input: 'events', add: step } : { input: 'events', watermark: step },
  ),
});

const left = (time) => ({ input: 'left', add: [event('l', time)] });
const right = (time) => ({ input: 'right', add: [event('r', time)] });
const watermarks = (watermark) => ['left', 'right'].map((input) => ({ input, watermark }));

/**
 * The smallest scenario for each difference in docs/beam.md, with what the peer gives with no allowances and what
 * Tidemark gives. Those with late rows are chosen so that the race between Flink's inputs cannot change its answer.
 */
export const DIFFERENCES = [
  {
    name: 'a timer between two events that one watermark passes',
    ...ofProcess([['set', 'x', 2]], [[event('e0', 10), event('e1', 15, 1)], 20]),
    peer: ['e0@10 dated 10', 'e1@15 dated 15', 'x@12 dated 12'],
    ours: ['e0@10 dated 10', 'x@12 dated 12', 'e1@15 dated 15'],
  },
  {
    name: 'timers of one millisecond',
    ...ofProcess(
      [
        ['set', 'y', 2],
        ['set', 'x', 2],
      ],
      [[event('e0', 10)], 20],
    ),
    peer: ['e0@10 dated 10', 'x@12 dated 12', 'y@12 dated 12'],
    ours: ['e0@10 dated 10', 'y@12 dated 12', 'x@12 dated 12'],
  },
  {
    name: 'a timer for a past time',
    ...ofProcess([['set', 'x', -3]], [[event('e0', 10), event('e1', 10, 1)], 11]),
    peer: ['e0@10 dated 10', 'e1@10 dated 10', 'x@7 dated 7'],
    ours: ['e0@10 dated 10', 'x@7 dated 10', 'e1@10 dated 10'],
  },
  {
    name: 'a timer that a timer sets when the input has ended',
    ...ofProcess([['set', 'x', 2]], [[event('e0', 10)]], [['set', 'y', 2]]),
    peer: ['e0@10 dated 10', 'x@12 dated 12', 'y@14 dated 14'],
    ours: ['e0@10 dated 10', 'x@12 dated 12'],
  },
  {
    name: "an unmatched row's time",
    kind: 'interval',
    join: { type: 'left', from: 0, to: 5 },
    steps: [left(10)],
    peer: ['l + null dated 10'],
    ours: ['l + null dated 15'],
  },
  {
    name: 'a late row in an interval join',
    kind: 'interval',
    join: { type: 'inner', from: 0, to: 10 },
    keepsLate: true,
    steps: [...watermarks(12), left(10), right(15)],
    peer: ['l + r dated 10'],
    ours: ['l is late'],
  },
  {
    name: 'a late left in a temporal join',
    kind: 'temporal',
    join: {},
    keepsLate: true,
    steps: [right(5), ...watermarks(20), left(10)],
    peer: ['l + r dated 10'],
    ours: ['l is late'],
  },
  {
    name: 'a late right in a temporal join',
    kind: 'temporal',
    join: {},
    keepsLate: true,
    steps: [...watermarks(20), right(5), left(25)],
    peer: ['l + r dated 25'],
    ours: ['l + null dated 25', 'r is late'],
  },
];
