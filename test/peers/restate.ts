import { eventsOf } from './scenario.ts';

/**
 * Beam leaves the order of ties open, so each millisecond becomes this many of Beam's. Events have the first half, by
 * position. Timers have the second, in the order of setting (beam/Run.java).
 */
const STRETCH = 10_000;

/** The scenario with no allowance for any difference. */
export function asItIs({ program, steps }) {
  const marked = steps.flatMap((step, marker) => [{ marker }, step]);
  return { program, stretch: 1, steps: [...marked, { marker: steps.length }] };
}

/** Asks Beam, in its own terms, for the order that docs/state.md promises. */
export function restated(scenario) {
  const events = eventsOf(scenario);
  // Two apart, since Beam releases the events at the watermark along with those before it.
  const timeOf = (event) => event.time * STRETCH + 2 * (events.indexOf(event) + 1);
  const times = events.map(timeOf).sort((a, b) => a - b);
  let last = -Infinity;

  // Beam hands over all the events that a watermark has passed at once, ahead of any timers between them.
  // So the watermark stops just after each event.
  function stopsUntil(watermark) {
    const passed = times.filter((time) => time > last && time < watermark);
    last = watermark;
    return passed.map((time) => ({ watermark: time + 1 }));
  }

  const steps = scenario.steps.flatMap(({ add, watermark }, marker) =>
    add
      ? [{ add: add.map((event) => ({ ...event, time: timeOf(event) })) }]
      : [{ marker }, ...stopsUntil(watermark * STRETCH), { watermark: watermark * STRETCH }],
  );
  const end = scenario.steps.length;
  return {
    program: scenario.program,
    stretch: STRETCH,
    steps: [...steps, { marker: end }, ...stopsUntil(Infinity)],
    cutOff: { step: end, after: Math.max(...events.map(({ time }) => time)) },
  };
}

/** As a batch run sees it: no watermark moves until the input has ended, so nothing is late. */
export const inOneBundle = (scenario) => ({ ...scenario, steps: [{ input: 'events', add: eventsOf(scenario) }] });
