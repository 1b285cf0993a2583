import { intervalJoin, pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Order = z.object({ id: z.string(), at: z.string() });
const Payment = z.object({ order: z.string(), at: z.string() });

/** Orders that are still unpaid after 15 minutes. */
export default pipeline('unpaid-orders', (p) => {
  const orders = p.input('orders', { schema: Order, time: (order) => order.at }).keyBy((order) => order.id);
  const payments = p.input('payments', { schema: Payment, time: (e) => e.at }).keyBy((payment) => payment.order);
  intervalJoin('paid-in-time', orders, payments, { from: 0, to: '15m', type: 'left' })
    .filter(({ right }) => right === null)
    .map(({ left }) => left)
    .output('unpaid');
});
