import type { StreamDescription, StreamPage, StreamRecord } from '../engine/ports.ts';
import type { InputBinding, ShardBatch } from './binding.ts';
import { kinesisBatchesIn, localStreamArn } from './kinesis-event.ts';

interface MemoryShard {
  readonly parents: readonly string[];
  closed: boolean;
  last: StreamRecord | undefined;
}

/** As long as Kinesis's, so that nothing can get away with holding one in a number. */
const FIRST_SEQUENCE = 49n * 10n ** 54n;

/** A Kinesis stream in memory. It numbers records and knows where each shard ends; whoever appends them keeps them. */
export class MemoryStream implements InputBinding {
  readonly arn: string;
  identity: string;
  retentionMs = Infinity;
  readonly #shards = new Map<string, MemoryShard>();
  #shardsMade = 0;
  #nextSequence = FIRST_SEQUENCE;

  constructor(name: string) {
    this.arn = localStreamArn(encodeURIComponent(name));
    this.identity = `memory ${name}`;
  }

  /** Closes its parents. */
  addShard(parents: readonly string[] = []): string {
    const id = `shardId-${String(this.#shardsMade++).padStart(12, '0')}`;
    for (const parent of parents) this.#shard(parent).closed = true;
    this.#shards.set(id, { parents, closed: false, last: undefined });
    return id;
  }

  /** What Kinesis does to a closed shard once its records have expired. */
  dropShard(id: string): void {
    this.#shards.delete(id);
  }

  append(shard: string, record: Omit<StreamRecord, 'sequence'>): StreamRecord {
    const appended = { sequence: String(this.#nextSequence++), ...record };
    this.#shard(shard).last = appended;
    return appended;
  }

  batchesIn(event: unknown): ShardBatch[] {
    return kinesisBatchesIn(event, this.arn);
  }

  async describe(): Promise<StreamDescription> {
    const shards = [...this.#shards].map(([id, { parents, closed }]) => ({ id, parents, closed }));
    return { identity: this.identity, retentionMs: this.retentionMs, shards };
  }

  async *peek(id: string, from: { after?: string; since?: number }): AsyncGenerator<StreamPage> {
    const { last, closed } = this.#shard(id);
    const unread =
      last &&
      (from.since === undefined ? BigInt(last.sequence) > BigInt(from.after ?? -1) : last.arrival >= from.since);
    yield { sequences: unread ? [last.sequence] : [], behindMs: 0, ended: closed && !unread };
  }

  #shard(id: string): MemoryShard {
    const shard = this.#shards.get(id);
    if (!shard) throw new RangeError(`${this.arn} has no shard ${id}.`);
    return shard;
  }
}
