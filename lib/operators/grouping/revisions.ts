import { groupBy } from '../../model/maps.ts';
import type { Firing } from '../../model/panes/firing.ts';
import type { Destination, OpenWindow, PartialAggregate } from '../../model/panes/open-window.ts';
import type { BundleOutput } from '../../runtime/bundle-output.ts';
import type { ElementStage, Message, Stage } from '../../runtime/graph.ts';
import type { Arrivals } from '../../runtime/steps.ts';
import type { Emitted } from '../emit.ts';

// A pane that revises an earlier one must take its place in later stages. Those stages take partial aggregates.

export interface EmittedPane extends Emitted {
  readonly firing: Firing;
}

const expiryIn = (stage: ElementStage, { window }: Destination): number =>
  stage.expiryOf({ window, time: window.end - 1 });

/** An emptied window tells outputs so with an empty result. To a later stage it must be as if it had never been. */
export function keepFromStages(arrivals: Arrivals): void {
  for (const [step, items] of arrivals) {
    const { operation } = step;
    if (operation.kind !== 'stage') continue;
    const goesIn = (pane: EmittedPane): boolean => !pane.firing.withdrawn && !isCountedForGood(pane, operation.stage);
    arrivals.set(
      step,
      items.filter((item) => goesIn(item.origin as EmittedPane)),
    );
  }
}

/** Whether a closed window holds a session that has since merged into this one, which would count its events again. */
function isCountedForGood({ firing, source, watermark }: EmittedPane, stage: ElementStage): boolean {
  return firing.open.destinations.some(
    (old) => old.stage === stage.id && old.source !== source && watermark >= expiryIn(stage, old),
  );
}

/** A new pane overwrites the last wherever both went. Wherever only the last went, it is withdrawn if there is time. */
export function withdrawStalePanes(
  later: readonly ElementStage[],
  panes: readonly EmittedPane[],
  messages: Map<Stage, Message[]>,
  output: BundleOutput,
): void {
  const sent = [...messages].flatMap(([stage, partials]) =>
    (partials as PartialAggregate[]).flatMap(({ key, window, source }) =>
      source === undefined ? [] : { stage: stage.id, key, window, source },
    ),
  );
  const bySource = groupBy(sent, (destination) => destination.source);
  const nameOf = ({ stage, key, window, source }: Destination): string =>
    [stage, key, window.start, window.end, source].join('\n');
  for (const pane of panes) {
    const { source, failure, firing } = pane;
    if (source === undefined || failure !== undefined) continue;
    const current = bySource.get(source) ?? [];
    const overwritten = new Set(current.map(nameOf));
    const staying: Destination[] = [];
    for (const old of firing.open.destinations) {
      const stage = later.find(({ id }) => id === old.stage);
      if (overwritten.has(nameOf(old)) || !stage) continue;
      // A withdrawal is judged like the pane that comes with it, or a pane that is too late would erase the last.
      const expiry = expiryIn(stage, old);
      const isClosed = pane.watermark >= expiry;
      if (isClosed) pane.missed ??= { stage, window: old.window, expiry };
      if (isClosed || isCountedForGood(pane, stage)) staying.push(old);
      else output.send(stage, [withdrawalOf(old)]);
    }
    firing.open.destinations = [...current, ...staying];
  }
}

/** Tells the windows of later stages that outlast `expired` that its last panes are final. */
export function settlePanes(
  later: readonly ElementStage[],
  expired: readonly OpenWindow[],
  watermark: number,
  output: BundleOutput,
): void {
  for (const destination of expired.flatMap((open) => open.destinations)) {
    const stage = later.find(({ id }) => id === destination.stage);
    if (stage && expiryIn(stage, destination) > watermark) output.send(stage, [withdrawalOf(destination, true)]);
  }
}

function withdrawalOf({ key, window, source }: Destination, settles?: true): PartialAggregate {
  return { key, window, source, settles, count: 0, accumulator: null };
}
