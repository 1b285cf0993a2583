import { fileURLToPath } from 'node:url';

// A scenario is `{ kind, seed, steps }` with a `program` or a `join`. A step is `{ input, add: [events] }` or
// `{ input, watermark }`, and after the last one every input ends. An event is `{ name, key, time }`.

export const PEERS = { process: 'Beam', interval: 'Flink', temporal: 'Flink' };

export const SAMPLE_FILE = fileURLToPath(new URL('../fixtures/peer-answers.jsonl', import.meta.url));

export const eventsOf = ({ steps }, input?) =>
  steps.filter((step) => input === undefined || step.input === input).flatMap(({ add = [] }) => add);
