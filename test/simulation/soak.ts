// Usage: npm run test:soak [-- --from SEED --count N --only timed|ordered|interleaved --jobs N]
import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { wholeNumber } from './options.ts';
import { runSeeds, TINY_LIMITS, TINY_PAGES, UNCOMPRESSED } from './variants.ts';

const SEEDS_PER_PROCESS = 500;
const MAX_FAILURES_PER_PROCESS = 10;
/** `share` is how many of each process's seeds it runs, from the first. `runs` names its program, if that is not `simulator`. */
const VARIANTS = [
  { name: 'timed', simulator: 'timed', share: 1, edits: UNCOMPRESSED },
  { name: 'ordered', simulator: 'ordered', share: 1, edits: UNCOMPRESSED },
  { name: 'ordered with tiny pages', simulator: 'ordered', share: 1 / 10, edits: [...UNCOMPRESSED, ...TINY_PAGES] },
  { name: 'ordered in batch and replay', simulator: 'ordered', runs: 'replayed', share: 1 / 20, edits: TINY_PAGES },
  { name: 'interleaved', simulator: 'interleaved', share: 1, edits: [] },
  { name: 'interleaved with tiny limits', simulator: 'interleaved', share: 1 / 5, edits: TINY_LIMITS },
];

const text = { type: 'string' };
const { values } = parseArgs({ options: { from: text, count: text, only: text, jobs: text } });

const from = wholeNumber(values, 'from', randomInt(1, 1e9));
const count = wholeNumber(values, 'count', 10_000);
const variants = VARIANTS.filter(({ simulator }) => simulator === (values.only ?? simulator));
if (variants.length === 0) throw new Error(`--only is '${values.only}'. Give timed, ordered or interleaved.`);
console.error(
  `Seeds ${from} to ${from + count - 1}. To run them again: npm run test:soak -- --from ${from} --count ${count}`,
);

const jobs = [];
for (let first = from; first < from + count; first += SEEDS_PER_PROCESS) {
  const size = Math.min(SEEDS_PER_PROCESS, from + count - first);
  for (const variant of variants) jobs.push({ ...variant, first, size: Math.ceil(size * variant.share) });
}

const totals = Object.fromEntries(variants.map(({ name }) => [name, { passed: 0, failed: 0, cpuMs: 0 }]));
async function work() {
  for (let job = jobs.shift(); job; job = jobs.shift()) {
    const { name, simulator, runs = simulator, first, size, edits } = job;
    const { passed, failures, cpuMs } = await runSeeds(runs, first, size, edits, MAX_FAILURES_PER_PROCESS);
    totals[name].passed += passed;
    totals[name].failed += failures.length;
    totals[name].cpuMs += Math.round(cpuMs);
    for (const { seed, message, stack } of failures) {
      console.error(`Seed ${seed} failed (${name}): ${count === 1 ? stack : message}`);
      console.error(`  To repeat it: npm run test:soak -- --from ${seed} --count 1 --only ${simulator}`);
    }
    console.error(`${name}: ${totals[name].passed} passed, ${totals[name].failed} failed`);
  }
}
await Promise.all(Array.from({ length: wholeNumber(values, 'jobs', availableParallelism()) }, work));
console.log(JSON.stringify({ from, count, ...totals }));
process.exitCode = Object.values(totals).some(({ failed }) => failed > 0) ? 1 : 0;
