import { asOfJoin, count, fixed, intervalJoin, pipeline } from 'tidemark';

const keyed = (p, name, options = {}) =>
  p.input(name, { time: (e) => e.t, maxDelay: '2s', ...options }).keyBy((e) => e.k);

/** Gives each event. One with `remind` sets a timer so many seconds on, and one with `bad` throws. */
export function reminding({ input = {}, definition = {}, after = (results) => results, options = {} } = {}) {
  const process = {
    state: () => ({ seen: 0 }),
    onEvent(event, { state, time, setTimer }) {
      if (event.bad) throw new Error(event.bad);
      state.seen++;
      if (event.remind) setTimer(event.tag ?? 'remind', time + event.remind * 1000);
      return event.quiet ? [] : [state.seen];
    },
    onTimer: (tag) => [tag],
    ...definition,
  };
  return pipeline('test', (p) => after(keyed(p, 'in', input).process('seen', process), p).output('out'), options);
}

export const paying = (interval = {}, input = {}) =>
  pipeline('test', (p) => {
    const [orders, payments] = [keyed(p, 'orders'), keyed(p, 'payments', input)];
    intervalJoin('paid', orders, payments, { from: 0, to: '1m', type: 'left', ...interval }).output('out');
  });

/** The rules have no key, so each goes to all three partitions. */
export const ruled = (within) =>
  pipeline(
    'test',
    (p) => asOfJoin('ruled', keyed(p, 'in'), p.input('rules', { time: (e) => e.t }), { within }).output('out'),
    { partitions: 3 },
  );

export const sharing = () =>
  pipeline('test', (p) => {
    const events = keyed(p, 'in').window(fixed('10s'));
    events.withSide('shares', events.keyBy(() => null).combine('total', count())).output('out');
  });

export const having = (fields, some) => some.map((event) => ({ ...event, ...fields }));
