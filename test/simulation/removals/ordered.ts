// The rules of process, the joins and withSide. The ordered family of seeds looks for these.

const ON_STREAM = 'operators/ordered/on-stream.ts';
const OUTBOX = 'operators/ordered/outbox.ts';
const WRONG_ROWS = /^value: the rows of/;
const LATE_ROW = /^value: a row of .* was set aside as late/;

export const ORDERED = [
  {
    name: 'put-off-hold',
    fault: 'Results that are put off do not hold the steps after them',
    edits: [[OUTBOX, 'earliest(block.map(({ time }) => time))', 'END_OF_TIME']],
    seed: 56,
    symptom: LATE_ROW,
  },
  {
    name: 'side-hold',
    fault: "An element that waits for its window's side does not hold the steps after it",
    edits: [['operators/ordered/waiting.ts', ', holdOf && earliest(block.map(holdOf))', '']],
    seed: 23,
    symptom: LATE_ROW,
  },
  {
    name: 'pairs-cursor',
    fault: "A commit that ends among an element's partners does not note where",
    edits: [[ON_STREAM, 'JSON.stringify(this.#place)', 'JSON.stringify({ ...this.#place, cursor: undefined })']],
    seed: 45,
    symptom: /came with two contents|^progress: /,
  },
  {
    name: 'arrivals-again',
    fault: 'A commit that goes on with a pass takes its due arrivals from the first',
    edits: [
      [ON_STREAM, 'this.#takeDue(waiting, arrivals.slice(this.#place.done))', 'this.#takeDue(waiting, arrivals)'],
    ],
    seed: 2,
    symptom: /came with two contents/,
  },
  {
    name: 'no-broadcast',
    fault: 'An element that serves every key goes to one partition',
    edits: [['runners/streaming/state/entries.ts', 'message.key !== EVERY_KEY', 'true']],
    seed: 10,
    symptom: WRONG_ROWS,
  },
  {
    name: 'at-the-watermark',
    fault: 'An element is taken when the watermark reaches it, though others of its millisecond may follow',
    edits: [
      ['operators/ordered/waiting.ts', 'const before = nameAt(watermark);', 'const before = nameAt(watermark + 1);'],
    ],
    seed: 5,
    symptom: WRONG_ROWS,
  },
  {
    name: 'endless-commit',
    fault: "An ordered step's commit does not end with its budget",
    edits: [[ON_STREAM, 'this.#hasWorked && budget.isSpent', 'false']],
    seed: 29,
    symptom: /^bound: /,
  },
  {
    name: 'read-ahead',
    fault: 'Pages are read ahead by their number, whatever their size',
    edits: [['runners/streaming/state/open-tree.ts', 'items >= most', 'items >= ITEMS_AT_ONCE']],
    seed: 2057,
    symptom: /^bound: \d+ bytes read/,
  },
  {
    name: 'rights-stay',
    fault: 'A right that is older than `within` stays in the state',
    edits: [['operators/joins/as-of.ts', 'slotUntil(time + withinMs', 'slotUntil(Infinity']],
    seed: 5,
    symptom: /^value: .* was left with/,
  },
  {
    name: 'timers-in-silence',
    fault: 'Quiet shards are raised for windows, and not for ordered steps',
    edits: [['runners/streaming/fire/due.ts', 'plan.stages.filter((stage) => ', '$&stage.windowing && ']],
    seed: 1,
    symptom: /^progress: /,
  },
].map((removal) => ({ ...removal, simulator: 'ordered' }));
