import { END_OF_TIME, earliest, START_OF_TIME } from '../../../model/time.ts';
import type { Plan } from '../../../pipeline/plan.ts';
import { type Input, inputsOf, isInput, type Source, type Stage } from '../../../runtime/graph.ts';
import type { Watermarks } from '../state/entries.ts';
import { type Snapshot, stageStateIn } from '../state/snapshot.ts';

/** For each producer whose log has not been read to its end: its watermarks as of the last entry read. */
export type Unfinished = ReadonlyMap<string, Watermarks>;

/** The least watermark among a stage's producers. */
export function watermarkOf(plan: Plan, snapshot: Snapshot, stage: Stage, unfinished: Unfinished): number {
  const asRead = (owner: string, source: Source, current: number): number => {
    const watermarks = unfinished.get(owner);
    return watermarks ? (watermarks[source.id] ?? START_OF_TIME) : current;
  };
  const ofSource = (source: Source): number[] =>
    isInput(source)
      ? shardHolds(snapshot, source, unfinished).map(([owner, watermark]) => asRead(owner, source, watermark))
      : snapshot
          .partitions(plan)
          .map(([owner, head]) => asRead(owner, source, stageStateIn(head, source.id).outputWatermark));
  // The log of a retired input may still hold counts.
  const known = new Set([...plan.inputs, ...plan.stages].map((source) => source.id));
  const ofRetired = [...unfinished.values()].flatMap((watermarks) =>
    Object.entries(watermarks).flatMap(([id, watermark]) => (known.has(id) ? [] : watermark)),
  );
  return earliest([...stage.sources.flatMap(ofSource), ...ofRetired]);
}

/** Once a stage's inputs have ended, as only a replay's do: the time of the pipeline's newest event. */
export function endedAt(snapshot: Snapshot, stage: Stage): number | undefined {
  const hasEnded = (input: Input): boolean =>
    shardHolds(snapshot, input, new Map()).every(([, watermark]) => watermark >= END_OF_TIME);
  if (!inputsOf(stage).every(hasEnded)) return undefined;
  return Math.max(...snapshot.shards().map(([, { newest }]) => newest?.time ?? -Infinity));
}

function shardHolds(snapshot: Snapshot, input: Input, unfinished: Unfinished): [owner: string, watermark: number][] {
  const shards = snapshot.shards(input);
  const known = new Set(shards.map(([, head]) => head.shard));
  const roots = snapshot.manifest?.streams[input.id]?.roots;
  const holding = shards.filter(
    ([owner, { drained }]) => !drained?.children.every((child) => known.has(child)) || unfinished.has(owner),
  );
  if (!roots?.every((root) => known.has(root)) || holding.length === 0) return [['', START_OF_TIME]];
  return holding.map(([owner, head]) => [owner, head.watermark]);
}
