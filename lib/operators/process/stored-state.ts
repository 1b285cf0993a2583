import { kindOf } from '../../model/members.ts';
import { fromStorable, type Json, toStorable } from '../../model/storable.ts';

// A callback may keep one object in two places, and change it through either. Stored as plain data it would become two,
// at whichever call a commit ends. So such state is stored with links, as is an object with no prototype.

/** This shape is stored. The objects in a state are numbered as `walk` meets them. */
type Link = [place: number, sameAs: number] | [placeWithNoPrototype: number];

const LINKED = 'linked';

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** Throws if it cannot be stored. */
export function storeState(state: unknown): Json {
  const stored = toStorable(state);
  if (!isObject(state) || (Object.getPrototypeOf(state) !== null && !Object.values(stored as object).some(isObject)))
    return stored;
  const links: Link[] = [];
  const places = new Map<object, number>();
  walk(state, (object, place) => {
    const first = places.get(object);
    if (first !== undefined) links.push([place, first]);
    else if (Object.getPrototypeOf(object) === null) links.push([place]);
    if (first === undefined) places.set(object, place);
    return first === undefined ? undefined : object;
  });
  return links.length > 0 ? { $: LINKED, v: [stored, links] } : stored;
}

export function loadState(stored: Json): unknown {
  if (!isObject(stored) || (stored as { $?: Json }).$ !== LINKED) return fromStorable(stored);
  const [data, links] = (stored as { v: Json }).v as [Json, Link[]];
  const state = fromStorable(data) as object;
  const byPlace = new Map(links.map((link) => [link[0], link]));
  const objects: object[] = [];
  walk(state, (object, place) => {
    const link = byPlace.get(place);
    objects[place] = link?.length === 1 ? Object.setPrototypeOf(object, null) : object;
    return link?.length === 2 ? objects[link[1]] : undefined;
  });
  return state;
}

/** Shows `meet` each object, depth first. If it gives one, that takes the object's place and is not gone into. */
function walk(root: object, meet: (object: object, place: number) => object | undefined): void {
  let place = 0;
  function visit(object: object): object {
    const known = meet(object, place++);
    const kind = known ? undefined : kindOf(object);
    const members = kind?.read(object) ?? [];
    const visited = members.map((member) => (isObject(member) ? visit(member) : member));
    if (visited.some((member, index) => !Object.is(member, members[index]))) kind?.write(object, visited);
    return known ?? object;
  }
  visit(root);
}
