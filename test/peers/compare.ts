// npm run test:peers -- [--from SEED] [--count N] [--only process|interval|temporal] [--record]
import { randomInt } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { DIFFERENCES } from './differences.ts';
import { featuresOf } from './features.ts';
import { SEEDS_PER_JOIN, scenarioOf } from './generate.ts';
import { problemsWith, problemsWithDifference } from './judge.ts';
import { runPeers, versions } from './run-peers.ts';
import { PEERS, SAMPLE_FILE } from './scenario.ts';

/** A recording keeps one seed for each join, so this gives all four types of interval join. */
const SEEDS_TO_RECORD = 4 * SEEDS_PER_JOIN;
const PROBLEMS_SHOWN = 5;
const FRESH_SEEDS = 1e9;

const { values: options } = parseArgs({
  options: {
    count: { type: 'string' },
    from: { type: 'string' },
    only: { type: 'string' },
    record: { type: 'boolean' },
  },
});

function refuse(message) {
  console.error(message);
  process.exit(2);
}

function wholeNumber(name, byDefault) {
  if (options[name] === undefined) return byDefault;
  if (/^[1-9]\d{0,14}$/.test(options[name])) return Number(options[name]);
  refuse(`--${name} is '${options[name]}'. Give a whole number from 1.`);
}

if (options.only !== undefined && !Object.hasOwn(PEERS, options.only))
  refuse(`--only is '${options.only}'. Give one of ${Object.keys(PEERS).join(', ')}.`);
if (options.record && options.only) refuse('--record rewrites the answers of every kind. Leave out --only.');

// A recording starts from 1, so that it changes only when the peers' answers do.
const from = wholeNumber('from', options.record ? 1 : randomInt(1, FRESH_SEEDS));
const count = wholeNumber('count', options.record ? SEEDS_TO_RECORD : 200);
const kinds = options.only ? [options.only] : Object.keys(PEERS);
const commandFor = (first, many, only) =>
  `npm run test:peers -- --from ${first} --count ${many}${only ? ` --only ${only}` : ''}`;
const seeds = `${from} to ${from + count - 1}`;
console.log(`Comparing seeds ${seeds}. To repeat: ${commandFor(from, count, options.only)}`);

const results = runPeers(
  kinds.flatMap((kind) => [
    ...Array.from({ length: count }, (_, i) => scenarioOf(kind, from + i)),
    ...DIFFERENCES.filter((each) => each.kind === kind).map(({ peer, ours, ...scenario }) => scenario),
  ]),
);

let failures = 0;
for (const kind of kinds) {
  const features = {};
  const tallies = { seeded: { passed: 0, failed: 0 }, fixed: { passed: 0, failed: 0 } };
  console.log(`\n${kind}, against ${PEERS[kind]} ${versions()[PEERS[kind]]}`);
  for (const result of results.filter(({ scenario }) => scenario.kind === kind)) {
    const { name, seed } = result.scenario;
    const problems = await (name ? problemsWithDifference(result) : problemsWith(result));
    tallies[name ? 'fixed' : 'seeded'][problems.length > 0 ? 'failed' : 'passed']++;
    if (!name) for (const feature of featuresOf(result)) features[feature] = (features[feature] ?? 0) + 1;
    if (problems.length === 0) continue;
    console.log(`Failed: ${name ?? commandFor(seed, 1, kind)}`);
    if (++failures <= PROBLEMS_SHOWN) console.log(`${JSON.stringify(result.scenario)}\n${problems.join('\n')}\n`);
  }
  for (const name of Object.keys(features).sort()) console.log(`${String(features[name]).padStart(7)}  with ${name}`);
  const outcome = ({ passed, failed }) => `${passed} passed, ${failed} failed`;
  console.log(`Seeds ${seeds}: ${outcome(tallies.seeded)}. Deliberate differences: ${outcome(tallies.fixed)}`);
}

if (options.record) {
  const sample = results.filter(({ scenario }) => scenario.name || scenario.seed % SEEDS_PER_JOIN === 0);
  writeFileSync(SAMPLE_FILE, sample.map((each) => `${JSON.stringify(each)}\n`).join(''));
}
process.exitCode = failures > 0 ? 1 : 0;
