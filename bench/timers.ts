// Run by ordered.ts in a process with a capped heap. Every key has state and a timer before any timer fires.
import { collect, pipeline } from 'tidemark';
import { replay } from 'tidemark/testing';
import { DAY } from '../lib/model/time.ts';
import { START_MS } from './data.ts';

const [runner, keys] = [process.argv[2], Number(process.argv[3])];
let fired = 0;

const job = pipeline('timers', (p) => {
  p.input<{ id: string; at: number }>('in', { time: (event) => event.at })
    .keyBy((event) => event.id)
    .process('remind', {
      state: () => ({ since: 0 }),
      onEvent(_event, { state, time, setTimer }) {
        state.since = time;
        setTimer('remind', time + DAY);
      },
      onTimer: (_tag, { state, time }) => [time - state.since],
    })
    // Counted and dropped, so that the heap holds the run and not its results.
    .filter((waitedMs) => waitedMs === DAY && fired++ < 0)
    .output('none');
});

function* events(): Generator<object> {
  for (let index = 0; index < keys; index++) yield { id: `key-${(index * 7919) % keys}`, at: START_MS + index };
}

await (runner === 'batch' ? collect(job, events()) : replay(job, events(), { batchSize: 10_000 }));
if (fired !== keys) throw new Error(`${fired} timers fired, not ${keys}.`);
