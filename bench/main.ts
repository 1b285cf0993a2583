import { mkdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { mainWorkload, otherWorkloads, scale } from './batch.ts';
import { monthlyBill } from './bill.ts';
import { coldStart } from './cold-start.ts';
import { installPeers } from './contestants.ts';
import { CACHE } from './data.ts';
import { measureLatency } from './latency.ts';
import { onDynalite } from './on-dynalite.ts';
import { millionTimers, orderedGrowth, orderedSpeed } from './ordered.ts';
import { printTable, type Settings } from './process.ts';
import { ingestSpeed, tickCost, writeUnits } from './stream.ts';

async function latency(): Promise<void> {
  const { p50Ms, p90Ms, p99Ms, windows } = await measureLatency();
  const seconds = [p50Ms, p90Ms, p99Ms].map((ms) => `${(ms / 1000).toFixed(2)} s`);
  printTable(
    'From the event that closes a window to its panes',
    ['p50', 'p90', 'p99', 'Windows'],
    [[...seconds, String(windows)]],
  );
}

const PARTS: Record<string, (settings: Settings) => Promise<void>> = {
  main: mainWorkload,
  others: otherWorkloads,
  scale,
  ordered: orderedSpeed,
  growth: orderedGrowth,
  timers: millionTimers,
  ingest: ingestSpeed,
  units: writeUnits,
  dynalite: onDynalite,
  tick: tickCost,
  bundles: coldStart,
  bill: monthlyBill,
  latency,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    events: { type: 'string', default: '1000000' },
    runs: { type: 'string', default: '3' },
    'no-peers': { type: 'boolean' },
    workloads: { type: 'string', default: '' },
  },
});
const settings = {
  events: Number(values.events),
  runs: Number(values.runs),
  peers: !values['no-peers'],
  workloads: new RegExp(values.workloads),
};
const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
if (!parts.every((part) => part in PARTS) || !(settings.events > 1000 && settings.runs >= 1)) {
  console.error(
    `Usage: npm run bench -- [${Object.keys(PARTS).join(' ')}] [--events N] [--runs N] [--no-peers] [--workloads PATTERN]`,
  );
  process.exit(2);
}

Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
});
mkdirSync(CACHE, { recursive: true });
if (settings.peers && parts.some((part) => ['main', 'others', 'ordered'].includes(part))) installPeers();
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.versions.node}, medians of ${settings.runs} runs`,
);
for (const part of parts) await PARTS[part]?.(settings);
