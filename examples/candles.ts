import { earliest, fixed, latest, max, min, pipeline, sum } from 'tidemark';
import * as z from 'zod/mini';

const Trade = z.object({ symbol: z.string(), price: z.number(), size: z.number(), at: z.string() });
const price = (trade: z.output<typeof Trade>): number => trade.price;

/** One-minute price candles. */
export default pipeline('candles', (p) => {
  p.input('trades', { schema: Trade, time: (trade) => trade.at })
    .window(fixed('1m'))
    .keyBy((trade) => trade.symbol)
    .combine('candle', {
      open: earliest(price),
      high: max(price),
      low: min(price),
      close: latest(price),
      volume: sum((trade) => trade.size),
    })
    .map(({ key, value }, { window }) => ({ symbol: key, minute: new Date(window.start).toISOString(), ...value }))
    .output('candles');
});
