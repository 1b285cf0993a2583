import { readFileSync } from 'node:fs';
import { fromLines } from '../support/cli.ts';
import { DIFFERENCES } from './differences.ts';
import { problemsWith, problemsWithDifference } from './judge.ts';
import { PEERS, SAMPLE_FILE } from './scenario.ts';

const recorded = fromLines(readFileSync(SAMPLE_FILE, 'utf8'));
const sample = recorded.filter(({ scenario }) => scenario.seed !== undefined);

for (const result of sample) {
  const { kind, seed } = result.scenario;
  test(`${kind} scenario ${seed} agrees with ${PEERS[kind]}'s recorded answer`, async () => {
    expect(await problemsWith(result)).toEqual([]);
  });
}

test.each(DIFFERENCES)('a deliberate difference: $name', async ({ name }) => {
  expect(await problemsWithDifference(recorded.find(({ scenario }) => scenario.name === name))).toEqual([]);
});

const inJoin = (change) => (scenario) => ({ ...scenario, join: { ...scenario.join, ...change(scenario.join) } });
const inSteps = (change) => (scenario) => ({ ...scenario, steps: scenario.steps.map(change) });

function inActions(change) {
  const changed = (_, part) => (Array.isArray(part) && typeof part[0] === 'string' ? change(part) : part);
  return (scenario) => ({ ...scenario, program: JSON.parse(JSON.stringify(scenario.program), changed) });
}

const without = (verb) => inActions((action) => (action[0] === verb ? ['ifOdd', [], []] : action));
const laterTimers = inActions((action) => (action[0] === 'set' ? ['set', action[1], action[2] + 1] : action));
const laterWatermarks = inSteps((step) => (step.add ? step : { ...step, watermark: step.watermark + 1 }));
const reversedBundles = inSteps((step) => (step.add ? { ...step, add: step.add.toReversed() } : step));

// Tidemark is given a scenario with one fault, and the peer's answer to the right one.
test.each([
  ['process', 'timers that are 1 ms late', laterTimers, ['replay', 'collect']],
  ['process', 'a clearTimer that does nothing', without('unset'), ['replay', 'collect']],
  ['process', 'a clear that does nothing', without('clear'), ['replay', 'collect']],
  ['process', 'ties in another order', reversedBundles, ['replay', 'collect']],
  ['process', 'a watermark that is 1 ms ahead', laterWatermarks, ['replay', 'late']],
  ['interval', 'a `from` that is off by one', inJoin(({ from }) => ({ from: from - 1 })), ['replay', 'collect']],
  ['interval', 'a `to` that is off by one', inJoin(({ to }) => ({ to: to + 1 })), ['replay', 'collect']],
  ['interval', 'another type', inJoin(() => ({ type: 'full' })), ['replay', 'collect']],
  [
    'temporal',
    'a `within` that is off by one',
    inJoin(({ within }) => ({ within: within && within + 1 })),
    ['replay', 'collect'],
  ],
  ['temporal', "another key's right", inJoin(() => ({ isShared: true })), ['replay', 'collect']],
])('for %s, the comparison notices %s', async (kind, _, withFault, aspects) => {
  const noticed = new Set();
  for (const result of sample.filter(({ scenario }) => scenario.kind === kind)) {
    const faulty = withFault(result.scenario);
    if (JSON.stringify(faulty) === JSON.stringify(result.scenario)) continue;
    for (const problem of await problemsWith(result, faulty)) noticed.add(problem.split(',')[0]);
    if (aspects.every((aspect) => noticed.has(aspect))) break;
  }
  expect([...noticed]).toEqual(expect.arrayContaining(aspects));
});
