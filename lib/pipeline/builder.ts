import { refuseExtra } from '../model/arguments.ts';
import { checkFunction, isCombiner } from '../model/combiners/combiner.ts';
import { list, listsBySide } from '../model/combiners/list.ts';
import { PipelineError, show } from '../model/errors.ts';
import { isTrigger } from '../model/triggers/trigger.ts';
import type { Windowing } from '../model/windows/window.ts';
import type { AnyProcess } from '../operators/process/definition.ts';
import type { BatchCallback, Callback, Operation } from '../runtime/graph.ts';
import type { CoGrouped, Joinable } from './collection.ts';
import { type Flow, join, type WindowOptions, withWindows } from './flow.ts';
import { addGrouping, type CombineOptions, toCombiner } from './grouping.ts';
import { addProcess, addSideInput } from './ordered.ts';
import { flowOf, keyedSide, tagged } from './sides.ts';

const ONE_FUNCTION = 'It takes one function.';

/** Every kind of collection at run time. The interfaces in collection.ts say which steps each one offers. */
export class CollectionBuilder {
  readonly flow: Flow;

  constructor(flow: Flow) {
    this.flow = flow;
  }

  map(callback: Callback, ...extra: []): CollectionBuilder {
    refuseExtra('map', extra, ONE_FUNCTION);
    return this.#changeElements({ kind: 'map', callback });
  }

  flatMap(callback: Callback, ...extra: []): CollectionBuilder {
    refuseExtra('flatMap', extra, ONE_FUNCTION);
    return this.#changeElements({ kind: 'flatMap', callback });
  }

  mapBatch(callback: BatchCallback, ...extra: []): CollectionBuilder {
    refuseExtra('mapBatch', extra, ONE_FUNCTION);
    return this.#changeElements({ kind: 'mapBatch', callback });
  }

  filter(callback: Callback, ...extra: []): CollectionBuilder {
    refuseExtra('filter', extra, ONE_FUNCTION);
    return this.#addStep({ kind: 'filter', callback }, this.flow.shape);
  }

  keyBy(callback: Callback, ...extra: []): CollectionBuilder {
    refuseExtra('keyBy', extra, 'For a key of several parts, give one function that returns a list of them.');
    return this.#addStep({ kind: 'keyBy', callback }, 'keyed');
  }

  window(windowing: Windowing, options: WindowOptions = {}, ...extra: []): CollectionBuilder {
    refuseExtra('window', extra, 'Give the options as one object.');
    return new CollectionBuilder(withWindows(this.flow, windowing, options));
  }

  apply<R>(piece: (collection: this) => R, ...extra: []): R {
    refuseExtra('apply', extra, 'Pass it on yourself: apply((collection) => piece(collection, argument)).');
    checkFunction('apply', piece);
    return piece(this);
  }

  union(...others: unknown[]): CollectionBuilder {
    const flows = others.map((other) => flowOf('union', other));
    if (flows.some((flow) => (flow.shape === 'keyed') !== (this.flow.shape === 'keyed'))) {
      throw new PipelineError(
        'union got collections with and without a key. Call keyBy after the union, or on each before it.',
      );
    }
    return new CollectionBuilder(join('union', [this.flow, ...flows]));
  }

  combine(name: string, combiners: unknown, options?: CombineOptions, ...extra: []): CollectionBuilder {
    const wayOut = 'Give several combiners as one object, and triggers to window().';
    const areOptions = typeof options === 'object' && !isCombiner(options) && !isTrigger(options);
    refuseExtra(`combine ${show(name)}`, areOptions ? extra : [options, ...extra], wayOut);
    return new CollectionBuilder(addGrouping(this.flow, name, toCombiner(name, combiners), areOptions ? options : {}));
  }

  process(name: string, definition: AnyProcess, ...extra: []): CollectionBuilder {
    refuseExtra(`process ${show(name)}`, extra, 'Give one object, { state, onEvent, onTimer, ttl, version }.');
    return new CollectionBuilder(addProcess(this.flow, name, definition));
  }

  withSide(name: string, side: unknown, ...extra: []): CollectionBuilder {
    refuseExtra(`withSide ${show(name)}`, extra, 'For several sides, call withSide once for each.');
    return new CollectionBuilder(addSideInput(this.flow, name, flowOf(`withSide ${show(name)}`, side)));
  }

  group(name: string, ...extra: []): CollectionBuilder {
    refuseExtra(`group ${show(name)}`, extra, 'The key comes from keyBy, and triggers from window().');
    if (this.flow.shape !== 'keyed')
      throw new PipelineError(`group ${show(name)} has no key. Did you forget keyBy before it?`);
    return new CollectionBuilder(addGrouping(this.flow, name, list()));
  }

  output(name: string, ...extra: []): void {
    refuseExtra(`output ${show(name)}`, extra, 'An output is bound by its name where the pipeline is run.');
    this.flow.graph.addOutput(this.flow.step, name);
  }

  #changeElements(operation: Operation & { callback: unknown }): CollectionBuilder {
    return this.#addStep(operation, this.flow.shape === 'keyed' ? 'keyed' : 'plain', 'unknown');
  }

  #addStep(
    operation: Operation & { callback: unknown },
    shape: Flow['shape'],
    fields = this.flow.fields,
  ): CollectionBuilder {
    checkFunction(operation.kind, operation.callback);
    return new CollectionBuilder({
      ...this.flow,
      shape,
      fields,
      step: this.flow.graph.addStep([this.flow.step], operation),
    });
  }
}

/** Joins keyed or grouped collections by key, window by window. Its state is stored under `name`. */
export function coGroup<Sides extends Record<string, Joinable>>(
  name: string,
  sides: Sides,
  ...extra: []
): CoGrouped<Sides> {
  const place = `coGroup ${show(name)}`;
  refuseExtra(place, extra, 'Give all collections in one object, such as { orders, payments }.');
  const [first, ...rest] = Object.entries(sides ?? {}).map(([side, collection]) =>
    tagged(place, side, keyedSide(place, side, collection)),
  );
  if (!first)
    throw new PipelineError(`${place} has nothing to join. Give collections by name, such as { orders, payments }.`);
  const combiner = toCombiner(name, listsBySide(Object.keys(sides)));
  return new CollectionBuilder(
    addGrouping(join(place, [first, ...rest]), name, combiner),
  ) as unknown as CoGrouped<Sides>;
}
