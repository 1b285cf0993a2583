import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Checksum, inSessions, inWindows, NEXMARK, type Row } from './answers.ts';
import { beamJava, beamPython, type Contestant, duckDb, flink, loop, tidemark } from './contestants.ts';
import { auctions, CACHE, type Dataset, visits } from './data.ts';
import { type Command, median, printTable, runCommand, type Settings, whole } from './process.ts';

/** Few enough that a run is all start-up. */
const FEW_EVENTS = 1000;
const OUTPUT = join(CACHE, 'output.jsonl');
export const PRINT_PEAK_MEMORY = `--import=data:text/javascript,${encodeURIComponent("process.on('exit',()=>console.error('peak',process.resourceUsage().maxRSS))")}`;

export interface Workload {
  readonly name: string;
  readonly dataset: Dataset;
  answer(events: number): Iterable<Row>;
}

export function workload<T extends object>(
  name: string,
  dataset: Dataset<T>,
  answer: (events: Iterable<T>) => Iterable<Row>,
): Workload {
  return { name, dataset, answer: (events) => answer(dataset.generate(events)) };
}

const byId = (visit: { id: string }): string => visit.id;
const views = (name: string, users: number): Workload =>
  workload(name, visits(users), (all) => inWindows(all, byId, 20_000));
const MAIN = views('1,000 users', 1000);

/** Runs the contestants in turn, checks every output, and gives each one's median seconds and peak memory. */
export async function race(
  { name, dataset, answer }: Workload,
  contestants: readonly Contestant[],
  events: number,
  runs: number,
  env?: Command['env'],
): Promise<{ seconds: number; megabytes: number }[]> {
  const expected = Checksum.of(answer(events));
  const laps = contestants.map(() => ({ seconds: [] as number[], kilobytes: [0] }));
  for (let run = 0; run < runs; run++) {
    for (const [index, contestant] of contestants.entries()) {
      rmSync(OUTPUT, { recursive: true, force: true });
      const command = contestant.command(dataset, events, OUTPUT);
      const { seconds, stderr } = runCommand({ ...command, env: { ...command.env, ...env } });
      const actual = await Checksum.ofOutput(OUTPUT);
      if (actual !== expected) throw new Error(`${contestant.name} is wrong on ${name}: ${actual}, not ${expected}.`);
      console.error(`${name}, ${whole(events)} events, ${contestant.name}: ${seconds.toFixed(2)} s`);
      laps[index]?.seconds.push(seconds);
      for (const [, kilobytes] of stderr.matchAll(/^peak (\d+)/gm)) laps[index]?.kilobytes.push(Number(kilobytes));
    }
  }
  return laps.map((lap) => ({ seconds: median(lap.seconds), megabytes: Math.max(...lap.kilobytes) / 1024 }));
}

/** The whole time, the start-up, and the steady rate of each contestant. */
export async function measure(
  work: Workload,
  contestants: readonly Contestant[],
  { events, runs }: Settings,
): Promise<{ seconds: number; startUp: number; rate: number }[]> {
  const startUps = await race(work, contestants, FEW_EVENTS, runs);
  return (await race(work, contestants, events, runs)).map(({ seconds }, index) => {
    const startUp = startUps[index]?.seconds ?? 0;
    return { seconds, startUp, rate: (events - FEW_EVENTS) / (seconds - startUp) };
  });
}

export async function mainWorkload(settings: Settings): Promise<void> {
  const contestants = [
    loop,
    tidemark('Tidemark', 'views'),
    tidemark('Tidemark, SQL', 'views-sql'),
    tidemark('Tidemark, no schema', 'views-untyped'),
    tidemark('Tidemark, one thread', 'views', { flags: ['--workers', '1'] }),
    duckDb,
    ...(settings.peers ? [flink('views'), beamJava, beamPython] : []),
  ];
  const results = await measure(MAIN, contestants, settings);
  printTable(
    'Views per user per 20 s',
    ['Contestant', 'Whole process', 'Speed against the loop', 'Start-up', 'Steady events/s'],
    results.map(({ seconds, startUp, rate }, index) => [
      contestants[index]?.name ?? '',
      `${seconds.toFixed(2)} s`,
      ((results[0]?.seconds ?? 0) / seconds).toFixed(2),
      `${startUp.toFixed(2)} s`,
      whole(Number(rate.toPrecision(3))),
    ]),
  );
}

export async function otherWorkloads(settings: Settings): Promise<void> {
  const jobs: [Workload, job: string][] = [
    [views('100,000 users', 100_000), 'views'],
    [views('One hot key', 1), 'views'],
    [workload('Sliding, 60 s every 5 s', visits(1000), (all) => inWindows(all, byId, 60_000, 5000)), 'sliding'],
    [workload('Sessions, 100,000 users', visits(100_000), (all) => inSessions(all, byId, 30_000)), 'sessions'],
    ...Object.entries(NEXMARK).map(([query, answer]): [Workload, string] => [
      workload(`Nexmark ${query}`, auctions, answer),
      query,
    ]),
  ];
  const rows: string[][] = [];
  for (const [work, job] of jobs.filter(([{ name }]) => settings.workloads.test(name))) {
    const ours =
      job in NEXMARK ? tidemark('Tidemark', 'nexmark', { env: { NEXMARK_QUERY: job } }) : tidemark('Tidemark', job);
    const results = await measure(work, settings.peers ? [ours, flink(job)] : [ours], settings);
    rows.push([
      work.name,
      ...results.flatMap(({ seconds, rate }) => [`${seconds.toFixed(2)} s`, whole(Number(rate.toPrecision(3)))]),
    ]);
  }
  const header = ['Workload', 'Tidemark', 'Steady events/s', ...(settings.peers ? ['Flink', 'Steady events/s'] : [])];
  printTable('Other workloads', header, rows);
}

export async function scale({ events, runs }: Settings): Promise<void> {
  const rows: string[][] = [];
  const sizes = [
    [MAIN, events],
    [MAIN, 10 * events],
    [views('100,000 users', 100_000), 3 * events],
  ] as const;
  for (const [work, size] of sizes) {
    const [result] = await race(work, [tidemark('Tidemark', 'views')], size, runs, { NODE_OPTIONS: PRINT_PEAK_MEMORY });
    rows.push([work.name, whole(size), `${result?.seconds.toFixed(2)} s`, `${whole(result?.megabytes ?? 0)} MB`]);
  }
  printTable('More events', ['Workload', 'Events', 'Whole process', 'Peak memory'], rows);
}
