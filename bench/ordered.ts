import { replay } from 'tidemark/testing';
import { afterLastError, Checksum, inSessions, pairsOfErrors } from './answers.ts';
import { measure, PRINT_PEAK_MEMORY, race, type Workload, workload } from './batch.ts';
import { type Contestant, flink, tidemark } from './contestants.ts';
import { visits } from './data.ts';
import { GAP_MS, INTERVAL, type OrderedJob, orderedJob } from './jobs/ordered.ts';
import { median, printTable, runCommand, type Settings, whole } from './process.ts';

const TITLES: Record<OrderedJob, string> = { process: '`process`', interval: '`intervalJoin`', asOf: '`asOfJoin`' };
const JOBS = Object.keys(TITLES) as OrderedJob[];
const KEYS = 1_000_000;

function workOf(job: OrderedJob, users: number): Workload {
  const name = `${TITLES[job]}, ${users === 1 ? 'one hot key' : `${whole(users)} keys`}`;
  return workload(name, visits(users), (all) => {
    if (job === 'process') return inSessions(all, (visit) => visit.id, GAP_MS);
    return job === 'interval' ? pairsOfErrors(all, INTERVAL.from, INTERVAL.to) : afterLastError(all);
  });
}

const ours = (job: OrderedJob): Contestant => tidemark('Tidemark', 'ordered', { env: { ORDERED_JOB: job } });

export async function orderedSpeed(settings: Settings): Promise<void> {
  const rows: string[][] = [];
  for (const job of JOBS) {
    const work = workOf(job, 10_000);
    const results = await measure(
      work,
      settings.peers && job !== 'asOf' ? [ours(job), flink(job)] : [ours(job)],
      settings,
    );
    rows.push([
      work.name,
      ...results.flatMap(({ seconds, rate }) => [`${seconds.toFixed(2)} s`, whole(Number(rate.toPrecision(3)))]),
    ]);
  }
  printTable('Steps that keep order', ['Workload', 'Tidemark', 'Steady events/s', 'Flink', 'Steady events/s'], rows);
}

async function replayed(
  job: OrderedJob,
  work: Workload,
  events: number,
  runs: number,
): Promise<[seconds: number, units: number]> {
  const expected = Checksum.of(work.answer(events));
  const laps: number[] = [];
  let units = 0;
  for (let run = 0; run < runs; run++) {
    const startedAt = performance.now();
    const options = { shards: 4, batchSize: 1000 };
    const { outputs, report } = await replay<{ rows: object }>(orderedJob(job), work.dataset.generate(events), options);
    laps.push((performance.now() - startedAt) / 1000);
    units = report.writeUnits ?? 0;
    const actual = Checksum.of(outputs.rows.map(({ value }) => value));
    if (actual !== expected) throw new Error(`The replay is wrong on ${work.name}: ${actual}, not ${expected}.`);
  }
  return [median(laps), units];
}

/** A tenth of the events, and then all of them, at the same rate. */
export async function orderedGrowth({ events, runs, workloads }: Settings): Promise<void> {
  const rows: string[][] = [];
  const both = (few: number, many: number, show: (value: number) => string): string[] => [
    `${show(few)} → ${show(many)}`,
    (many / few).toFixed(1),
  ];
  const inSeconds = (seconds: number): string => `${seconds.toFixed(1)} s`;
  for (const job of JOBS) {
    for (const work of [workOf(job, 10_000), workOf(job, 1)].filter(({ name }) => workloads.test(name))) {
      const inBatch = async (size: number): Promise<number> =>
        (await race(work, [ours(job)], size, runs))[0]?.seconds ?? 0;
      const [few, many] = [await replayed(job, work, events / 10, runs), await replayed(job, work, events, runs)];
      rows.push([
        work.name,
        ...both(await inBatch(events / 10), await inBatch(events), inSeconds),
        ...both(few[0], many[0], inSeconds),
        ...both(few[1], many[1], whole),
      ]);
    }
  }
  printTable('Ten times the events', ['Workload', 'Batch', 'Times', 'Replay', 'Times', 'Write units', 'Times'], rows);
}

export async function millionTimers(): Promise<void> {
  const rows = ['batch', 'replay'].map((runner) => {
    const argv = [
      process.execPath,
      '--max-old-space-size=512',
      'scripts/run-ts.mjs',
      'bench/timers.ts',
      runner,
      String(KEYS),
    ];
    const { seconds, stderr } = runCommand({ argv, env: { NODE_OPTIONS: PRINT_PEAK_MEMORY } });
    return [runner, `${seconds.toFixed(1)} s`, `${whole(Number(/^peak (\d+)/m.exec(stderr)?.[1]) / 1024)} MB`];
  });
  printTable(`${whole(KEYS)} keys with timers in a 512 MB heap`, ['Runner', 'Whole process', 'Peak memory'], rows);
}
