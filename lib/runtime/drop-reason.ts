import { formatDuration, formatTime, roughDuration, SECOND } from '../model/time.ts';
import { formatWindow } from '../model/windows/window.ts';
import type { Input } from './graph.ts';
import type { SetAside } from './set-aside.ts';
import type { Origin } from './windowed-value.ts';

export type DropReason = Pick<SetAside, 'kind' | 'reason' | 'lateByMs' | 'partlyCounted'>;

/** Why an event or pane must be set aside, if it must. */
export function dropReasonOf({ failure, missed, watermark, reached }: Origin): DropReason | undefined {
  if (failure !== undefined) return { kind: 'rejected', reason: failure };
  if (!missed) return undefined;
  const lateByMs = watermark - missed.expiry + 1;
  const enoughMs = lateByMs < SECOND ? lateByMs : Math.ceil(lateByMs / SECOND) * SECOND;
  const { name, strategy } = missed.stage;
  const [what, option] = strategy
    ? [`${formatWindow(missed.window)} of step`, 'allowedLateness']
    : ['step', "the input's maxDelay"];
  const reason =
    `too late for ${what} '${name}': the watermark was at ${formatTime(watermark)}. ` +
    `Another ${formatDuration(enoughMs)} of ${option} would have kept it.`;
  return { kind: 'late', reason, lateByMs, ...(reached && { partlyCounted: true }) };
}

/** For an event that was more than its input's `maxBehind` old on arrival. */
export function tooOld({ maxBehindMs }: Input, time: number, arrival: number): DropReason {
  const reason =
    `event time ${formatTime(time)} is ${roughDuration(arrival - time)} before its arrival, and \`maxBehind\` is ` +
    `${formatDuration(maxBehindMs)}. Check \`timeZone\`, \`timeUnit\` and the producer's clock, or raise \`maxBehind\`.`;
  return { kind: 'late', reason };
}
