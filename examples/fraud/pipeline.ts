import { pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Payment = z.object({ card: z.string(), amount: z.number(), at: z.string() });

/** A thief tries a card with a tiny payment, and then makes a large one within a minute. */
export default pipeline('fraud', (p) => {
  p.input('payments', { schema: Payment, time: (payment) => payment.at })
    .keyBy((payment) => payment.card)
    .process('small-then-large', {
      state: () => ({ sawSmall: false }),
      onEvent(payment, { state, time, setTimer }) {
        const isFraud = state.sawSmall && payment.amount > 500;
        state.sawSmall = payment.amount < 1;
        if (state.sawSmall) setTimer('forget', time + 60_000);
        return isFraud ? [payment] : [];
      },
      onTimer(_tag, { clear }) {
        clear();
      },
    })
    .output('alerts');
});
