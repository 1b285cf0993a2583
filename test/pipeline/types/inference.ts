// Compiled, never run. Each @ts-expect-error fails the check if the line after it compiles.

import { coGroup, combiner, count, fixed, latest, max, pipeline, sum, top } from 'tidemark';
import { dynamoDbStore, kinesisInput, kinesisOutput, triggerHandler } from 'tidemark/lambda';
import { testStream } from 'tidemark/testing';
import * as z from 'zod';
import { typeOf } from './type-of.ts';

const Payment = z.object({ user: z.string(), amount: z.number(), at: z.string().transform((text) => new Date(text)) });
type Payment = z.output<typeof Payment>;

pipeline('types', (p) => {
  const payments = p.input('payments', { schema: Payment, time: (e) => e.at }).window(fixed('1m'));
  const byUser = payments.keyBy((e) => e.user);

  byUser
    .combine('all', {
      n: count(),
      total: sum((e) => e.amount),
      most: max((e) => e.amount),
      last: latest((e) => e.at),
      best: top(3, (e) => e.amount),
    })
    .map(({ key, value }, { pane }) => {
      typeOf(key).is<string>();
      typeOf(value).is<{ n: number; total: number; most: number | null; last: Date | null; best: Payment[] }>();
      typeOf(pane.timing).is<'early' | 'on-time' | 'late'>();
      // @ts-expect-error: no such combiner
      return value.totl;
    });

  payments
    .combine(
      'one',
      sum((e) => e.amount),
    )
    .map((row) => typeOf(row.key).is<null>() ?? typeOf(row.value).is<number>());
  payments
    .combine(
      'own',
      combiner({
        create: () => new Set<string>(),
        add: (users, e) => users.add(e.user),
        merge: (a) => a,
        result: (users) => [...users],
      }),
    )
    .map(({ value }) => typeOf(value).is<string[]>());
  byUser
    .map((e) => e.amount)
    .filter((amount) => amount > 0)
    .group('kept')
    .map(({ value }) => typeOf(value).is<number[]>());
  payments
    .mapBatch(async (all) => all.map((e) => (e.amount < 0 ? new Error('no') : e.user)))
    .map((user) => typeOf(user).is<string>());
  payments
    .map((e) => e.user || null)
    .filter((user) => user !== null)
    .map((user) => typeOf(user).is<string>());
  coGroup('join', { raw: byUser, counts: byUser.combine('n', count()) }).map(({ key, value }) => {
    typeOf(key).is<string>();
    return typeOf(value).is<{ raw: Payment[]; counts: number[] }>();
  });

  // @ts-expect-error: a wrong field name
  payments.keyBy((e) => e.usr);
  // @ts-expect-error: a wrong field name inside a combiner
  byUser.combine('typo', { total: sum((e) => e.amont) });
  // @ts-expect-error: a wrong field name in an option
  p.input('typo', { schema: Payment, time: (e) => e.when });
  // @ts-expect-error: text cannot be summed
  sum((e: Payment) => e.user);
  // @ts-expect-error: group needs a key
  payments.group('no-key');
  // @ts-expect-error: a grouping's panes have no key until keyBy
  byUser.combine('first', count()).group('second');
  // @ts-expect-error: coGroup needs a key on every side
  coGroup('no-key', { byUser, payments });
  // @ts-expect-error: the check itself can fail
  typeOf(1 as number).is<string>();
});

const traffic = pipeline('bindings', (p) => p.input('in').output('out'));
const [store, input] = [dynamoDbStore('table'), kinesisInput('stream')];
triggerHandler(traffic, { store, inputs: { in: input }, outputs: { out: { async write() {} } } });
// @ts-expect-error: an input is no store
triggerHandler(traffic, { store: input, inputs: { in: input }, outputs: {} });
// @ts-expect-error: an output is no input
triggerHandler(traffic, { store, inputs: { in: kinesisOutput('stream') }, outputs: {} });
// @ts-expect-error: a store's requests are not published
store.swap;

pipeline('lookup', (p) => {
  const payments = p.lookup('payments', { schema: Payment, key: (row) => row.user });
  typeOf(payments.get('ada')).is<Payment | undefined>();
  // @ts-expect-error: the keys are text
  payments.get(1);
});

testStream<Payment>().addTo<{ code: string }>('countries', { code: 'DE' });
// @ts-expect-error: without a type of their own, rows are the stream's events
testStream<Payment>().addTo('payments', { code: 'DE' });
