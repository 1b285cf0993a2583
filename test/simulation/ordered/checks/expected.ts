// Takes the events that count through the whole pipeline, with plain loops.
import * as loops from '../../../operators/ordered/loops.ts';
import { elementOf, isBad, keyOf, machineOf, passesOn, ROWS } from '../generate/callbacks.ts';

export const textOf = ({ row, time, start }) => `${time} ${start ?? '-'} ${JSON.stringify(row)}`;

/** By stage: its `rows`, the calls that `failed`, and how many `slots` it keeps for good. */
export function expectedOf(sim, eventsOf) {
  const { inputs, stages } = sim.blueprint;
  const elements = new Map(inputs.map((input) => [input, eventsOf(input)]));
  const expected = new Map();
  for (const stage of stages) {
    const sides = stage.sources.map((source, side) =>
      elements.get(source).map((element) => ({ ...element, key: keyOf(stage.keyings[side], element.value) })),
    );
    const { given, failed = [], slots = 0 } = MEANINGS[stage.kind](stage, sides, sim);
    const rows = given.map(({ value, time, start }) => {
      const row = ROWS[stage.kind](value, stage.keyings[0]);
      const element = elementOf(stage, row, time, start);
      const endsAt = start === undefined ? time + 1 : start + stage.windows.sizeMs;
      return { text: textOf({ row, time, start }), time, endsAt, element, isBad: isBad(sim, stage, element, time) };
    });
    expected.set(stage, { rows, failed, slots });
    const passed = rows.filter((row) => !row.isBad && passesOn(stage, row.element));
    elements.set(
      stage,
      passed.map(({ time, element }) => ({ time, value: element, lateUntil: -Infinity })),
    );
  }
  return expected;
}

const inTime = (elements) => elements.filter(({ time, lateUntil }) => lateUntil <= time);

/** Events go by their input's name and then by position. For the rows of a step, the docs give no order. */
function tieBroken({ choices }, stage, sources, sides) {
  const byName = sources.map((source, side) => [source.name, sides[side]]).sort(([a], [b]) => a.localeCompare(b));
  const elements = byName.flatMap(([, side]) => side);
  if (sources.every(({ kind }) => kind === 'input')) return elements;
  return elements.sort((a, b) => choices.placeOf(stage, a.value.token) - choices.placeOf(stage, b.value.token));
}

/** By start: the elements that are in time for each window. */
function byWindow({ sizeMs, everyMs }, elements) {
  const windows = new Map();
  for (const element of elements) {
    for (const start of loops.startsOf(element.time, { size: sizeMs, every: everyMs })) {
      if (element.lateUntil >= start + sizeMs) continue;
      if (!windows.has(start)) windows.set(start, []);
      windows.get(start).push(element);
    }
  }
  return windows;
}

/** One that is behind its shard's watermark takes the watermark's time. */
function timeOfMain({ choices }, stage, { time, value, watermark }) {
  if (!watermark) return time;
  const chosen = choices.timeOfMain(stage, value.token) ?? time;
  return Math.max(time, watermark.least, Math.min(chosen, watermark.most));
}

const MEANINGS = {
  process(stage, sides, sim) {
    const elements = inTime(tieBroken(sim, stage, stage.sources, sides));
    const { outputs, failed, states } = loops.processByLoops(elements, machineOf(stage), sim.newest, stage.ttlMs);
    return { given: outputs, failed, slots: stage.ttlMs ? 0 : states.filter(({ hash }) => hash !== 0).length };
  },
  intervalJoin: (stage, [lefts, rights]) => ({
    given: loops.intervalJoinByLoops(inTime(lefts), inTime(rights), stage),
  }),
  asOfJoin(stage, [lefts, all], sim) {
    const rights = inTime(tieBroken(sim, stage, [stage.sources[1]], [all]));
    const keyedLefts = inTime(lefts).map((left) => ({ ...left, key: left.key ?? null }));
    const copies = stage.isShared ? sim.blueprint.partitions : 1;
    const slots = stage.within ? 0 : copies * new Set(rights.map(({ key }) => key)).size;
    return { given: loops.asOfJoinByLoops(keyedLefts, rights, stage), slots };
  },
  withSide(stage, [mains, all], sim) {
    const sides = byWindow(stage.windows, tieBroken(sim, stage, [stage.sources[1]], [all]));
    const given = [...byWindow(stage.windows, mains)].flatMap(([start, some]) => {
      const side = (sides.get(start) ?? []).toSorted((a, b) => a.time - b.time).map(({ value }) => value);
      return some.map((main) => ({ time: timeOfMain(sim, stage, main), start, value: { value: main.value, side } }));
    });
    return { given };
  },
  group({ windows, fillEmpty = 0 }, sides) {
    const { sizeMs, everyMs = sizeMs } = windows;
    const elements = sides.flat();
    const given = [...new Set(elements.map(({ key }) => key))].flatMap((key) => {
      const own = byWindow(
        windows,
        elements.filter((element) => element.key === key),
      );
      for (const start of fillEmpty > 0 ? [...own.keys()] : [])
        for (let next = start + everyMs; next - (start + sizeMs) < fillEmpty; next += everyMs)
          own.set(next, own.get(next) ?? []);
      return [...own].map(([start, some]) => {
        const tokens = some.map(({ value }) => value.token).sort();
        const first = some.length > 0 ? Math.min(...some.map(({ time }) => time)) : null;
        return { time: start + sizeMs - 1, start, value: { key: key ?? null, value: { tokens, first } } };
      });
    });
    return { given };
  },
};
