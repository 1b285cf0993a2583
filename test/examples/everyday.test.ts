import { collect } from 'tidemark';
import { replay } from 'tidemark/testing';
import candles from '../../examples/candles.ts';
import fraud from '../../examples/fraud/pipeline.ts';
import heartbeats from '../../examples/heartbeats.ts';
import signups from '../../examples/invalid-records.ts';
import rates from '../../examples/rates/pipeline.ts';
import unpaid from '../../examples/unpaid-orders.ts';
import zeros from '../../examples/zeros.ts';

const at = (clock) => `2024-05-01T12:${clock}.000Z`;
const sorted = (rows) => rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));

const RUNS = {
  'in batch': collect,
  'on two shards with faults': async (pipeline, events) => {
    const { outputs } = await replay(pipeline, events, { shards: 2, batchSize: 2, faults: 1 });
    return Object.fromEntries(Object.entries(outputs).map(([name, all]) => [name, all.map(({ value }) => value)]));
  },
};

describe.each(Object.entries(RUNS))('%s', (_, run) => {
  test('fraud: small then large by event time, within a minute', async () => {
    const pay = (card, amount, clock) => ({ card, amount, at: at(clock) });
    const { alerts } = await run(fraud, [
      pay('out of order', 900, '00:02'),
      pay('out of order', 0.5, '00:00'),
      pay('large first', 0.5, '00:04'),
      pay('large first', 900, '00:03'),
      pay('too slow', 0.5, '00:05'),
      pay('just in time', 0.5, '00:06'),
      pay('too slow', 900, '01:06'),
      pay('just in time', 900, '01:06'),
    ]);
    expect(sorted(alerts)).toEqual([pay('just in time', 900, '01:06'), pay('out of order', 900, '00:02')]);
  });

  test('heartbeats', async () => {
    const beats = [
      ['a', '00:00'],
      ['b', '00:00'],
      ['a', '04:00'],
      ['b', '07:00'],
    ];
    const { changes } = await run(
      heartbeats,
      beats.map(([device, clock]) => ({ device, at: at(clock) })),
    );
    expect(changes.toSorted((a, b) => a.at.localeCompare(b.at))).toEqual([
      { device: 'b', is: 'missing', at: at('05:00') },
      { device: 'b', is: 'back', at: at('07:00') },
      { device: 'a', is: 'missing', at: at('09:00') },
      { device: 'b', is: 'missing', at: at('12:00') },
    ]);
  });

  test('unpaid orders', async () => {
    const orders = ['paid', 'paid late', 'never paid'].map((id) => ({ id, at: at('00:00') }));
    const payments = [
      { order: 'paid', at: at('15:00') },
      { order: 'paid late', at: at('15:01') },
    ];
    expect((await run(unpaid, { orders, payments })).unpaid.map(({ id }) => id).sort()).toEqual([
      'never paid',
      'paid late',
    ]);
  });

  test('rates', async () => {
    const pay = (id, currency, clock) => ({ id, currency, cents: 1000, at: at(clock) });
    const { euros } = await run(rates, {
      payments: [pay('1', 'USD', '09:59'), pay('2', 'USD', '10:00'), pay('3', 'GBP', '30:00')],
      rates: [
        { currency: 'USD', euros: 0.9, at: at('00:00') },
        { currency: 'USD', euros: 0.8, at: at('10:00') },
      ],
    });
    expect(sorted(euros)).toEqual([
      { id: '1', euroCents: 900 },
      { id: '2', euroCents: 800 },
      { id: '3', euroCents: null },
    ]);
  });

  test('zeros', async () => {
    const { series } = await run(
      zeros,
      ['00:10', '00:20', '02:00', '08:00'].map((clock) => ({ service: 'api', at: at(clock) })),
    );
    expect(
      sorted(series)
        .map(({ minute, failures }) => `${minute.slice(14, 16)}=${failures}`)
        .join(' '),
    ).toBe('00=2 01=0 02=1 03=0 04=0 05=0 08=1 09=0 10=0 11=0');
  });

  test('candles', async () => {
    const trades = [
      [11, '00:03'],
      [10, '00:01'],
      [12, '00:01'],
      [9, '00:30'],
      [10.5, '00:59'],
      [13, '00:58'],
    ];
    const given = await run(
      candles,
      trades.map(([price, clock]) => ({ symbol: 'X', price, size: 0.1, at: at(clock) })),
    );
    expect(given.candles).toEqual([
      { symbol: 'X', minute: at('00:00'), open: 10, high: 13, low: 9, close: 10.5, volume: 0.6 },
    ]);
  });

  test('invalid records', async () => {
    const [good, bad] = [
      { email: 'a@example.com', plan: 'free' },
      { email: 'b@example.com', plan: 'gold' },
    ];
    expect(await run(signups, [good, bad])).toEqual({
      valid: [good],
      invalid: [{ payload: JSON.stringify(bad), reason: expect.stringMatching(/does not fit the schema \(plan/) }],
    });
  });
});
