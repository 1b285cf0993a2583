import type { Combiner } from '../../model/combiners/combiner.ts';
import { groupBy } from '../../model/maps.ts';
import type { PartialAggregate } from '../../model/panes/open-window.ts';
import { expiryOf, revisesPanes, type Strategy } from '../../model/panes/strategy.ts';
import { textLength } from '../../model/storable.ts';
import { END_OF_TIME, formatDuration, START_OF_TIME } from '../../model/time.ts';
import { isDue } from '../../model/timers.ts';
import type { Context } from '../../model/windows/pane.ts';
import type { Windowing } from '../../model/windows/window.ts';
import {
  type Collector,
  type ElementStage,
  isInput,
  type Source,
  type Step,
  type Traits,
} from '../../runtime/graph.ts';
import type { OperatorContext, Progress } from '../context.ts';
import {
  type BatchBuffer,
  type Description,
  type Inspection,
  type Operator,
  upstreamOf,
  type Wiring,
} from '../operator.ts';
import type { Slot } from '../state.ts';
import { visitSlots } from '../visit-slots.ts';
import { bySlotInOrder, GroupBuffer } from './batch-buffer.ts';
import { withFillers } from './fill-empty.ts';
import { GroupInspection } from './inspection.ts';
import { decodePartials, encodePartials } from './partial-columns.ts';
import { PreCombiner } from './pre-combiner.ts';
import { SlotVisitor } from './slot-visitor.ts';
import { spreadSlices } from './spread-slices.ts';
import { type StoredWindow, slotName, windowEndInSlot } from './stored-window.ts';

type Partials = readonly PartialAggregate[];

/** `combine`, `group` and `coGroup`: folds each key's window, and gives panes when its trigger says. */
export class GroupingOperator implements Operator<PartialAggregate>, ElementStage<PartialAggregate> {
  readonly kind = 'group';
  readonly id: string;
  readonly name: string;
  readonly first: Step;
  readonly sources: readonly Source[];
  readonly keyed: boolean;
  readonly strategy: Strategy;
  readonly windowing: Windowing;
  readonly combiner: Combiner<unknown, unknown>;
  readonly fillMs: number | undefined;
  readonly traits: Traits;
  readonly nextDueAfter: ((watermark: number) => number) | undefined;
  readonly encode = encodePartials;
  readonly decode = decodePartials;

  constructor(
    { id, name, first, sources, keyed }: Wiring,
    strategy: Strategy,
    combiner: Combiner<unknown, unknown>,
    fillMs?: number,
  ) {
    this.id = id;
    this.name = name;
    this.first = first;
    this.sources = sources;
    this.keyed = keyed;
    this.strategy = strategy;
    this.windowing = strategy.windowing;
    this.combiner = combiner;
    this.fillMs = fillMs;
    const { trigger, windowing, outputTime, latenessMs } = strategy;
    this.traits = {
      firesOnInput: trigger.firesEarly,
      firesOnTimers: true,
      keepsStateMs: windowing.longestMs + latenessMs,
      revisesOutputs: revisesPanes(strategy),
      takesRevisions: true,
      takesSlices: true,
    };
    const waitsForEnds = trigger.firesAtEnd && !trigger.firesEarly && !windowing.merges && outputTime === 'end';
    this.nextDueAfter =
      waitsForEnds && sources.every(isInput) ? (watermark) => this.#nextWindowEnd(watermark) : undefined;
  }

  describe(): Description {
    const { windowing, merging, trigger, latenessMs, mode, outputTime } = this.strategy;
    const settings = {
      windows: `${windowing.description}${windowing.merges && !merging ? ' merged upstream' : ''}`,
      trigger: trigger.description,
      allowedLateness: formatDuration(latenessMs),
      mode,
      outputTime,
      combiner: this.combiner.description,
    };
    const aspects = { ...settings, keys: this.keyed ? 'by keyBy' : 'none', upstream: upstreamOf(this) };
    const filling = this.fillMs === undefined ? undefined : { fillEmpty: formatDuration(this.fillMs) };
    return { summary: windowing.description, settings: { ...settings, ...filling }, aspects };
  }

  expiryOf({ window }: Pick<Context, 'window'>): number {
    return expiryOf(window, this.strategy);
  }

  collector(canBeRedone: boolean): Collector<PartialAggregate> {
    return new PreCombiner(this, canBeRedone);
  }

  lengthOf({ accumulator }: PartialAggregate): number {
    return textLength(accumulator);
  }

  /** Merges partials into their windows, and fires those that are due. */
  process(context: OperatorContext, messages: Partials): Promise<Progress> {
    if (context.isBatch) return this.#finish(context, messages);
    const { windowing } = this.strategy;
    const { resumeFrom, budget } = context;
    const spreads = windowing.sliceOf !== undefined || this.fillMs !== undefined;
    const fromEnd = spreads && resumeFrom ? windowEndInSlot(resumeFrom) : -Infinity;
    const most = budget.limits.partials;
    const stretch = spreadSlices(windowing, messages, fromEnd, most);
    const { partials, nextEnd } = withFillers(this, messages, stretch, fromEnd, most);
    // Sessions that merged upstream share their key's slot too, where one can replace another.
    const isByKey = windowing.merges;
    const bySlot = groupBy(partials, ({ key, window }) => slotName(isByKey ? undefined : window.end, key));
    const visitor = new SlotVisitor(this, context, bySlot);
    const bytesFor = (name: string): number =>
      (bySlot.get(name) ?? []).reduce((sum, partial) => sum + this.lengthOf(partial), 0);
    const sessionsIn = (name: string, slot: Slot | undefined): number =>
      ((slot?.state as StoredWindow[] | undefined)?.length ?? 0) + (bySlot.get(name)?.length ?? 0);
    const isOpenAlready = (name: string, slot: Slot | undefined): boolean =>
      slot !== undefined && !isDue(slot, context) && (bySlot.get(name) ?? []).every(({ fills }) => fills);
    return visitSlots(context, {
      bySlot,
      before: nextEnd === undefined ? undefined : slotName(nextEnd, ''),
      bytesFor: spreads ? bytesFor : undefined,
      sizeOf: isByKey ? sessionsIn : undefined,
      visit: (slots, names) =>
        visitor.visit(
          slots,
          this.fillMs === undefined ? names : names.filter((name) => !isOpenAlready(name, slots.get(name))),
        ),
    });
  }

  isOverdue({ window }: PartialAggregate, watermark: number): boolean {
    return window.end <= watermark;
  }

  useFormat(format: number): void {
    this.combiner.useFormat?.(format);
  }

  needsFormat2(partials: Partials): boolean {
    const { needsFormat2 } = this.combiner;
    return (
      needsFormat2 !== undefined && partials.some(({ count, accumulator }) => count > 0 && needsFormat2(accumulator))
    );
  }

  areSelfContained(partials: Partials): boolean {
    return partials.every(({ accumulator }) => typeof accumulator === 'number');
  }

  batchBuffer(): BatchBuffer<PartialAggregate> {
    return new GroupBuffer(this);
  }

  inspect(keys: readonly string[] | undefined): Inspection<PartialAggregate> {
    return new GroupInspection(this.strategy, keys);
  }

  /** A batch run's buffer has spread the slices, and put each slot's partials side by side. */
  async #finish(context: OperatorContext, messages: Partials): Promise<Progress> {
    const visitor = new SlotVisitor(this, context, new Map());
    await context.budget.take(messages.length, () => visitor.finish(bySlotInOrder(messages, this.strategy.merging)));
    return {};
  }

  #nextWindowEnd(watermark: number): number {
    if (watermark === START_OF_TIME) return watermark + 1;
    return watermark >= END_OF_TIME ? Infinity : (this.strategy.windowing.assign(watermark)[0]?.end ?? END_OF_TIME);
  }
}
