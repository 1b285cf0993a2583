// The pipeline's own logic, which the real steps and the plain loops both call. An element is { token, key, size }.
import { hashText } from '../../../../lib/model/keys.ts';

const BURST = 30;

export const keyOf = (keying, { key, size }) => ({ key, kept: key, parity: `p${size % 2}`, one: 'all' })[keying];

/** A row has a `key`, and names all that went into it. Its token then stands for that in the steps after it. */
export function elementOf(stage, row, time, start) {
  const hash = hashText(JSON.stringify([row, start]));
  return { token: `${stage.name}@${time}#${hash}`, key: row.key, size: hash % 1000 };
}

/** A join's pairs are thinned, or a chain of joins would multiply them. */
export const passesOn = (stage, { size }) => size % (stage.kind === 'intervalJoin' ? 2 : 9) !== 1;

/** Only rows from before the faults end are bad, so that good ones follow the last. */
export const isBad = ({ badUntil }, stage, { size }, time) => stage.hasBadRows && time < badUntil && size % 7 === 3;

/** By kind of step: what it gives, as a row. */
export const ROWS = {
  process: (row) => row,
  intervalJoin: ({ key, left, right }) => ({ key, left: left?.token ?? null, right: right?.token ?? null }),
  asOfJoin: (pair) => ROWS.intervalJoin(pair),
  withSide: ({ value, side }, keying) => ({
    key: keyOf(keying, value),
    main: value.token,
    side: side.map(({ token }) => token),
  }),
  group: ({ key, value }) => ({ key, tokens: value.tokens, first: value.first }),
};

/** Uses every part of a process's context. Each row has a hash of all its key's calls so far, and so of their order. */
export function machineOf({ name, paddingBytes, burst }) {
  const padding = 'x'.repeat(paddingBytes);
  function note({ state }, cause) {
    state.hash = hashText(`${state.hash} ${cause}`);
    state.padding = padding;
    return state.hash;
  }
  return {
    state: () => ({ hash: 0, padding: '' }),
    onEvent({ token }, context) {
      const { key, time, setTimer, clearTimer, clear } = context;
      const hash = note(context, token);
      const choice = hashText(name + token) % 16;
      if (choice < 3) setTimer('moved', time + [0, 4000, 25_000][choice]);
      if (choice === 3) setTimer('past', time - 1 - (hash % 2) * 60_000);
      if (choice === 4) setTimer('tick 3', time + 1000);
      if (choice === 5) setTimer(`own ${token}`, time - (time % 10_000) + 10_000);
      if (choice === 6) clearTimer('moved');
      if (choice === 7 && !burst) clear();
      if (choice === 8) {
        setTimer('undone', time + 1);
        throw new Error('an event that the machine refuses');
      }
      for (let i = 0; burst && i < BURST; i++)
        setTimer(`burst ${token} ${i}`, burst === 'spread' ? time + 997 * i : time - (time % 60_000) + 60_000);
      return (choice === 9 ? [0, 1] : [0]).map((part) => ({ key, event: token, hash, part }));
    },
    onTimer(tag, context) {
      const { key, time, setTimer, clear } = context;
      const hash = note(context, `${tag} ${time}`);
      if (tag.startsWith('burst')) return hash % 10 === 0 ? [{ key, tag, at: time, hash }] : undefined;
      // It counts down, since on a stream nothing else would end it.
      const ticksLeft = Number(/^tick (\d)/.exec(tag)?.[1]);
      if (ticksLeft > 0) setTimer(`tick ${ticksLeft - 1}`, time + [-5, 0, 7000, 15_000][hash % 4]);
      if (hash % 11 === 0) throw new Error('a timer that the machine refuses');
      if (hash % 7 === 0 && !burst) clear();
      return [{ key, tag, at: time, hash }];
    },
  };
}
