import { checkChoice, checkName, checkOptionNames, refuseExtra } from '../model/arguments.ts';
import { PipelineError, show } from '../model/errors.ts';
import { type Duration, toMs } from '../model/time.ts';
import { isGlobal } from '../model/windows/window.ts';
import { asOfJoinLogic } from '../operators/joins/as-of.ts';
import { type Interval, intervalJoinLogic, JOIN_TYPES } from '../operators/joins/interval.ts';
import { endsOf, givesEvents, isInput, type Source, type Stage } from '../runtime/graph.ts';
import { CollectionBuilder } from './builder.ts';
import type { ElementsOf, GroupOf, Joinable, KeyedCollection } from './collection.ts';
import { type Flow, groupingsOf } from './flow.ts';
import type { Graph } from './graph.ts';
import { addOrdered, sideBySide } from './ordered.ts';
import { flowOf, keyedSide, underNullKey, ungrouped } from './sides.ts';

/** What `intervalJoin` and `asOfJoin` give. */
export interface Joined<K, L, R> {
  key: K;
  left: L;
  right: R;
}

type JoinType = (typeof JOIN_TYPES)[number];
type KeyOf<C> = C extends Joinable ? GroupOf<C>['key'] : null;
type ValueOf<C> = C extends Joinable ? GroupOf<C>['value'] : C extends ElementsOf<infer T> ? T : never;
type Joins<K, L, R> = KeyedCollection<K, Joined<K, L, R>>;
type OrNull<T, Type, Kept> = [Extract<Type, Kept>] extends [never] ? T : T | null;

/**
 * Gives each pair of one key with `from` ≤ right's time − left's time ≤ `to`. With an outer `type`, an element that has
 * no partner comes with `null` once its range has passed. Its state is stored under `name`.
 */
export function intervalJoin<L extends Joinable, R extends Joinable, Type extends JoinType = 'inner'>(
  name: string,
  left: L,
  right: R,
  options: { from: Duration; to: Duration; type?: Type },
  ...extra: []
): Joins<KeyOf<L>, OrNull<ValueOf<L>, Type, 'right' | 'full'>, OrNull<ValueOf<R>, Type, 'left' | 'full'>> {
  checkName('an intervalJoin', name);
  const place = `intervalJoin '${name}'`;
  refuseExtra(place, extra, 'Give the options as one object, { from, to, type }.');
  const both = sideBySide(place, keyedSide(place, 'left', left), keyedSide(place, 'right', right));
  checkOptionNames(place, options, ['from', 'to', 'type']);
  checkChoice(`type of ${place}`, options.type, JOIN_TYPES);
  const msOf = (end: 'from' | 'to'): number => toMs(options[end], `\`${end}\` of ${place}`, -Infinity);
  const interval: Interval = { fromMs: msOf('from'), toMs: msOf('to'), type: options.type ?? 'inner' };
  if (interval.fromMs > interval.toMs) {
    throw new PipelineError(
      `${place} can match nothing, since \`from\` (${show(options.from)}) is after \`to\` (${show(options.to)}). ` +
        "Both count from the left's time: for a right up to 5 s earlier, give from: '-5s', to: 0.",
    );
  }
  return new CollectionBuilder(addOrdered(place, both, name, intervalJoinLogic(interval))) as never;
}

/**
 * Gives each left with its key's newest right at or before its time, and at most `within` before, or with `null`.
 * A right with no `keyBy` serves every key. Its state is stored under `name`.
 */
export function asOfJoin<L extends ElementsOf<unknown>, R extends ElementsOf<unknown>>(
  name: string,
  left: L,
  right: R,
  options: { within?: Duration } = {},
  ...extra: []
): Joins<KeyOf<L>, ValueOf<L>, ValueOf<R> | null> {
  checkName('an asOfJoin', name);
  const place = `asOfJoin '${name}'`;
  refuseExtra(place, extra, 'Give the options as one object, { within }.');
  checkOptionNames(place, options, ['within']);
  const withinMs = options.within === undefined ? Infinity : toMs(options.within, `\`within\` of ${place}`);
  const rights = flowOf(place, right);
  const isShared = servesEveryKey(place, rights);
  const lefts = isShared ? ungrouped(place, flowOf(place, left)) : keyedSide(place, 'left', left);
  const both = sideBySide(
    place,
    lefts.shape === 'keyed' ? lefts : underNullKey(place, lefts),
    ungrouped(place, rights),
  );
  const joined = addOrdered(place, both, name, asOfJoinLogic(withinMs, isShared));
  joined.graph.rightsOf.set(
    name,
    rights.sources.filter((source) => !lefts.sources.includes(source)),
  );
  return new CollectionBuilder(joined) as never;
}

/** Throws for a right that would give wrong rows in silence. */
function servesEveryKey(place: string, rights: Flow): boolean {
  const timeless = groupingsOf(rights).find(
    ({ strategy }) => isGlobal(strategy.windowing) && strategy.outputTime === 'end',
  );
  if (timeless) {
    throw new PipelineError(
      `${place} would never find a right: the panes of step '${timeless.name}' are dated at the end of time, since it ` +
        'has no windows. Give the join the events themselves, since it takes the newest, or put window() before that step.',
    );
  }
  const byKey = rights.sources.find(givesManyKeys);
  if (rights.shape !== 'plain' || !byKey) return rights.shape !== 'keyed' && !byKey;
  throw new PipelineError(
    `${place}: 'right' has lost the key that it had in step '${byKey.name}', so one key's row would serve them all. ` +
      'Call keyBy on it again. If it should serve every key, end it in a combine with no key, such as latest.',
  );
}

/** A grouping with no key has summed up all that came before it. */
function givesManyKeys(source: Source): boolean {
  if (isInput(source) || givesEvents(source)) return false;
  return source.keyed || (!source.strategy && source.sources.some(givesManyKeys));
}

/** Whether `source`'s elements end up on the right of as-of joins, and in no other step's results. */
export function feedsOnlyRights(graph: Graph, source: Source): boolean {
  const fed = graph.stages.filter(({ sources }) => sources.includes(source));
  const passesOn = (stage: Stage): boolean =>
    (givesEvents(stage) || endsOf(stage.first).every(({ kind }) => kind === 'stage')) && feedsOnlyRights(graph, stage);
  return fed.length > 0 && fed.every((stage) => graph.rightsOf.get(stage.name)?.includes(source) || passesOn(stage));
}
