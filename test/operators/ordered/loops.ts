// What each ordered step means, as plain loops over all the events. It shares no code with the engine.
// An element is { key, time, value }, and a list of them is in the order of its source.

const inTimeOrder = (elements) => elements.toSorted((a, b) => a.time - b.time);

/** `newest` is the time of the pipeline's newest event. Gives the outputs, what was set aside, and each key's last state. */
export function processByLoops(elements, definition, newest, ttlMs = Infinity) {
  const [outputs, failed, states] = [[], [], []];
  for (const key of new Set(elements.map((element) => element.key))) {
    const fresh = () => definition.state?.() ?? {};
    let [state, timers, lastEvent] = [fresh(), [], undefined];

    function call(callback, argument, time, now) {
      const byTimer = callback === 'onTimer';
      let next = timers;
      const context = {
        key,
        time,
        state: structuredClone(state),
        clearTimer(tag) {
          next = next.filter((timer) => timer.tag !== tag);
        },
        setTimer(tag, at) {
          next = [...next.filter((timer) => timer.tag !== tag), { tag, time: at, byTimer }];
        },
        clear() {
          [next, context.state] = [[], fresh()];
        },
      };
      try {
        const values = structuredClone(definition[callback](structuredClone(argument), context) ?? []);
        outputs.push(...values.map((value) => ({ key, time: now, value })));
        [state, timers] = [context.state, next];
        return true;
      } catch {
        failed.push({ key, time });
        return false;
      }
    }

    function fireBefore(limit, from) {
      for (let now = from; ; ) {
        const [timer] = inTimeOrder(timers);
        if (!timer || timer.time >= limit) return;
        timers = timers.filter((other) => other !== timer);
        now = Math.max(now, timer.time);
        if (!timer.byTimer || timer.time <= newest) call('onTimer', timer.tag, timer.time, now);
      }
    }

    for (const { time, value } of inTimeOrder(elements.filter((element) => element.key === key))) {
      fireBefore(time, -Infinity);
      if (timers.length === 0 && time > lastEvent + ttlMs) state = fresh();
      if (call('onEvent', value, time, time)) lastEvent = time;
      fireBefore(time, time);
    }
    fireBefore(Infinity, -Infinity);
    states.push(state);
  }
  return { outputs, failed, states };
}

export function intervalJoinByLoops(lefts, rights, { from, to, type = 'inner' }) {
  const row = (key, time, left, right) => ({ key, time, value: { key, left, right } });
  const matches = (left, right) =>
    left.key === right.key && from <= right.time - left.time && right.time - left.time <= to;
  const rows = [];
  for (const left of lefts) {
    const partners = rights.filter((right) => matches(left, right));
    for (const right of partners) rows.push(row(left.key, Math.max(left.time, right.time), left.value, right.value));
    if (partners.length === 0 && ['left', 'full'].includes(type))
      rows.push(row(left.key, left.time + Math.max(0, to), left.value, null));
  }
  for (const right of ['right', 'full'].includes(type) ? rights : [])
    if (!lefts.some((left) => matches(left, right)))
      rows.push(row(right.key, right.time + Math.max(0, -from), null, right.value));
  return rows;
}

/** A right with no key serves every key. */
export function asOfJoinByLoops(lefts, rights, { within = Infinity } = {}) {
  const sorted = inTimeOrder(rights);
  return lefts.map(({ key, time, value }) => {
    const right = sorted.findLast((other) => (other.key === undefined || other.key === key) && other.time <= time);
    return { key, time, value: { key, left: value, right: right && time - right.time <= within ? right.value : null } };
  });
}

/** The starts of the windows of `size`, one `every` so often, that hold `time`. */
export function startsOf(time, { size, every = size }) {
  const starts = [];
  for (let start = Math.floor(time / every) * every; start > time - size; start -= every) starts.push(start);
  return starts;
}

export function withSideByLoops(mains, sides, windows) {
  return mains.flatMap(({ key, time, value }) =>
    startsOf(time, windows).map((start) => {
      const side = inTimeOrder(sides).filter((other) => other.time >= start && other.time < start + windows.size);
      return { key, time, start, value: { value, side: side.map((other) => other.value) } };
    }),
  );
}

/** Counts by key and window, with zeros. */
export function filledCountsByLoops(elements, windows, fillEmpty) {
  const { size, every = size } = windows;
  const counts = new Map();
  const add = (key, start, count) => {
    const name = JSON.stringify([key, start]);
    counts.set(name, { key, start, count: (counts.get(name)?.count ?? 0) + count });
  };
  for (const { key, time } of elements) {
    for (const start of startsOf(time, windows)) {
      add(key, start, 1);
      for (let next = start + every; next - (start + size) < fillEmpty; next += every) add(key, next, 0);
    }
  }
  return [...counts.values()];
}
