// Compiled, never run. Each @ts-expect-error fails the check if the line after it compiles.

import { asOfJoin, count, earliest, fixed, intervalJoin, pipeline, type SetAside } from 'tidemark';
import { frame } from 'tidemark/frames';
import * as z from 'zod';
import { typeOf } from './type-of.ts';

const Order = z.object({ id: z.string(), amount: z.number() });
type Order = z.output<typeof Order>;
type Rate = { id: string; rate: number };

pipeline('types', (p) => {
  const orders = p.input('orders', { schema: Order });
  const byId = orders.keyBy((order) => order.id);
  const rates = p.input<Rate>('rates');
  const ratesById = rates.keyBy((rate) => rate.id);

  byId
    .process('both', {
      state: () => ({ seen: false, amounts: [] as number[] }),
      onEvent(order, { key, state }) {
        typeOf(order).is<Order>();
        typeOf(key).is<string>();
        typeOf(state).is<{ seen: boolean; amounts: number[] }>();
        if (state.seen) return [order.amount];
      },
      onTimer: (tag) => [tag],
    })
    .map((output) => typeOf(output).is<number | string>())
    .combine('keeps the key', count())
    .map(({ key }) => typeOf(key).is<string>());
  byId
    .process('one', { onEvent: (order, { time }) => (time > 0 ? [order] : []), onTimer: (_tag, { clear }) => clear() })
    .map((output) => typeOf(output).is<Order>());
  byId
    .process('timers only', {
      onEvent(_order, { setTimer, time }) {
        setTimer('soon', time + 1);
      },
      onTimer: (_tag, { key }) => [{ key }],
    })
    .map((output) => typeOf(output).is<{ key: string }>());
  byId
    .process('mixed', { onEvent: (order) => (order.amount > 0 ? [order.amount] : [order.id]) })
    .map((output) => typeOf(output).is<number | string>());
  // @ts-expect-error: it needs a key
  orders.process('unkeyed', { onEvent() {} });
  // @ts-expect-error: outputs are a list
  byId.process('bare', { onEvent: (order) => order });
  // @ts-expect-error: it cannot wait
  byId.process('async', { onEvent: async () => [] });

  const range = { from: '-2s', to: 0 };
  intervalJoin('inner', byId, ratesById, range).map(({ key, left, right }) =>
    typeOf([key, left, right] as const).is<readonly [string, Order, Rate]>(),
  );
  intervalJoin('left', byId, ratesById, { ...range, type: 'left' }).map(({ left, right }) =>
    typeOf([left, right] as const).is<readonly [Order, Rate | null]>(),
  );
  intervalJoin('full', byId, ratesById.combine('n', count()), { ...range, type: 'full' }).map(({ left, right }) =>
    typeOf([left, right] as const).is<readonly [Order | null, number | null]>(),
  );
  // @ts-expect-error: both need a key
  intervalJoin('unkeyed', byId, rates, range);

  asOfJoin('keyed', byId, ratesById).map(({ right }) => typeOf(right).is<Rate | null>());
  asOfJoin('shared', orders, rates, { within: '1d' }).map(({ key, left, right }) =>
    typeOf([key, left, right] as const).is<readonly [null, Order, Rate | null]>(),
  );

  byId
    .withSide('side', rates.combine('all', count()))
    .map(({ value, side }) => typeOf([value, side[0]?.value] as const).is<readonly [Order, number | undefined]>());
  byId
    .window(fixed('1m'))
    .combine(
      'first',
      earliest((order) => order.amount),
      { fillEmpty: '5m' },
    )
    .map(({ value }) => typeOf(value).is<number | null>());
  p.setAside().map((record) => typeOf(record).is<SetAside>());
  typeOf(p.lookup('table', { schema: Order, key: (row) => row.id }).get('a')).is<Order | undefined>();
  byId.apply(frame<{ n: number }>('frame', (table) => table.count({ as: 'n' }))).map(({ n }) => typeOf(n).is<number>());
});
