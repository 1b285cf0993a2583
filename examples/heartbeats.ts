import { pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Heartbeat = z.object({ device: z.string(), at: z.string() });
const PATIENCE_MS = 5 * 60_000;

/** Says when a device has been silent for five minutes, and when it is back. */
export default pipeline('heartbeats', (p) => {
  p.input('heartbeats', { schema: Heartbeat, time: (beat) => beat.at })
    .keyBy((beat) => beat.device)
    .process('watch', {
      state: () => ({ isMissing: false }),
      onEvent({ device }, { state, time, setTimer }) {
        const wasMissing = state.isMissing;
        state.isMissing = false;
        setTimer('missing', time + PATIENCE_MS);
        return wasMissing ? [{ device, is: 'back' }] : [];
      },
      onTimer(_tag, { key, state }) {
        state.isMissing = true;
        return [{ device: key, is: 'missing' }];
      },
      ttl: '30d',
    })
    .map((change, { time }) => ({ ...change, at: new Date(time).toISOString() }))
    .output('changes');
});
