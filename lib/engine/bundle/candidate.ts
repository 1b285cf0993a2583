import { messageOf, ValueError } from '../../model/errors.ts';
import { canonicalText } from '../../model/keys.ts';
import type { DedupeStage, Input } from '../../pipeline/plan.ts';
import type { Decoder } from '../ports.ts';
import { payloadFields, payloadOf, type SetAside } from '../set-aside.ts';
import type { RawEvent } from './admit.ts';
import { digest } from './ids.ts';
import { throwIfRetryable } from './item.ts';
import { refusePromise } from './steps.ts';

/** An event on its way to the partition that can tell whether it is a duplicate. */
export interface Candidate extends RawEvent {
  /** A digest of what `by` gave. */
  readonly key: string;
  readonly time: number;
  /** Its shard's, so that it is as late as it would have been there. */
  readonly watermark: number;
}

/** This shape is stored. The payload is decoded again, since a decoder's objects may not survive storing. */
export type StoredCandidate = Omit<Candidate, 'decoded'> & Pick<SetAside, 'input' | 'payload' | 'encoding'>;

export function toCandidate(
  stage: DedupeStage,
  event: RawEvent,
  { value, time }: { value: unknown; time: number },
  watermark: number,
): Candidate | { error: string } {
  try {
    const identity = refusePromise(stage.by(value));
    if (identity === null || identity === undefined) {
      throw new ValueError(`\`by\` gave ${identity}, which would make all such events one. Give every event an id.`);
    }
    return { ...event, key: digest(canonicalText(identity)), time, watermark };
  } catch (error) {
    throwIfRetryable(error);
    return { error: `dedupe: ${messageOf(error)}` };
  }
}

export function storeCandidate({ decoded, ...candidate }: Candidate, input: Input): StoredCandidate {
  return { ...candidate, input: input.name, ...payloadFields(decoded.payload) };
}

export function loadCandidate(stored: StoredCandidate, input: Input, decode: Decoder): Candidate {
  const { id, arrival, position, key, time, watermark } = stored;
  const payload = payloadOf(stored);
  const [first, ...others] = decode(payload, input);
  const error = '`decode` gave one event for it when it was read, and now does not. Send it again.';
  const decoded = first && others.length === 0 ? first : { payload, error };
  return { id, arrival, position, key, time, watermark, decoded };
}
