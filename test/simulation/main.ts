// Usage: main SIMULATOR FIRST_SEED COUNT MAX_FAILURES. Prints one line of JSON.
import { simulate as replayed } from './ordered/replay.ts';
import { simulate as ordered } from './ordered/simulate.ts';
import { simulate as interleaved } from './simulate.ts';
import { simulate as timed } from './timed/simulate.ts';

const simulate = { interleaved, ordered, replayed, timed }[process.argv[2]];
const [first, count, maxFailures] = process.argv.slice(3).map(Number);
const summary = { passed: 0, failures: [], struck: {}, peaks: {}, digests: '' };
for (let seed = first; seed < first + count && summary.failures.length < maxFailures; seed++) {
  try {
    const { struck, peaks = {}, digest } = await simulate(seed);
    for (const [fault, times] of struck) summary.struck[fault] = (summary.struck[fault] ?? 0) + times;
    for (const [measure, peak] of Object.entries(peaks))
      summary.peaks[measure] = Math.max(summary.peaks[measure] ?? 0, peak);
    if (summary.passed++ < 10) summary.digests += digest.slice(0, 8);
  } catch (error) {
    summary.failures.push({ seed, message: error.message, stack: error.cause?.stack ?? error.stack });
  }
}
const { user, system } = process.cpuUsage();
console.log(JSON.stringify({ ...summary, cpuMs: (user + system) / 1000 }));
