export { count, max, mean, min, sum } from './model/combiners/arithmetic.ts';
export { type Combiner, type CombinerDefinition, combiner } from './model/combiners/combiner.ts';
export { approxDistinct, countDistinct } from './model/combiners/distinct.ts';
export { earliest, latest } from './model/combiners/latest.ts';
export { quantiles } from './model/combiners/quantiles.ts';
export { top } from './model/combiners/top.ts';
export { PipelineError, RetryableError, StateError, TidemarkError } from './model/errors.ts';
export type { Duration } from './model/time.ts';
export { afterAll } from './model/triggers/after-all.ts';
export { afterAny } from './model/triggers/after-any.ts';
export { afterCount } from './model/triggers/after-count.ts';
export { afterEach } from './model/triggers/after-each.ts';
export { afterProcessingTime } from './model/triggers/after-processing-time.ts';
export { afterWatermark } from './model/triggers/after-watermark.ts';
export { orFinally } from './model/triggers/or-finally.ts';
export { repeatedly } from './model/triggers/repeatedly.ts';
export type { Trigger } from './model/triggers/trigger.ts';
export { calendar } from './model/windows/calendar.ts';
export { fixed } from './model/windows/fixed.ts';
export type { Context, Envelope, Pane } from './model/windows/pane.ts';
export { sessions } from './model/windows/sessions.ts';
export { sliding } from './model/windows/sliding.ts';
export { globalWindow, type Window, type Windowing } from './model/windows/window.ts';
export { coGroup } from './pipeline/builder.ts';
export type {
  Collection,
  Grouped,
  GroupedCollection,
  KeyedCollection,
  ProcessContext,
  ProcessDefinition,
} from './pipeline/collection.ts';
export type { WindowOptions } from './pipeline/flow.ts';
export type { InputOptions } from './pipeline/input.ts';
export { asOfJoin, intervalJoin, type Joined } from './pipeline/joins.ts';
export type { Lookup } from './pipeline/lookup.ts';
export { type Pipeline, type PipelineBuilder, type PipelineOptions, pipeline } from './pipeline/pipeline.ts';
export { type CollectOptions, collect } from './runners/batch/collect.ts';
export type { Position, SetAside } from './runtime/set-aside.ts';
