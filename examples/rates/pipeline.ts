import { asOfJoin, pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Payment = z.object({ id: z.string(), currency: z.string(), cents: z.number(), at: z.string() });
const Rate = z.object({ currency: z.string(), euros: z.number(), at: z.string() });

/** Each payment at the rate that was in force when it was made. With no rate yet, `euroCents` is null. */
export default pipeline('rates', (p) => {
  const payments = p.input('payments', { schema: Payment, time: (e) => e.at }).keyBy((e) => e.currency);
  const rates = p.input('rates', { schema: Rate, time: (e) => e.at }).keyBy((e) => e.currency);
  asOfJoin('at-rate', payments, rates)
    .map(({ left, right }) => ({ id: left.id, euroCents: right && Math.round(left.cents * right.euros) }))
    .output('euros');
});
