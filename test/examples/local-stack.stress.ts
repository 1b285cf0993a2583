import { join } from 'node:path';
import { waitUntil } from '../../lib/connectors/emulators/resources.ts';
import { KinesisApi } from '../../lib/connectors/kinesis/api.ts';
import { startStack } from '../../lib/tools/local/stack.ts';
import { tail } from '../../lib/tools/local/tail.ts';
import { ROOT } from '../support/cli.ts';

const ago = (seconds) => new Date(Date.now() - seconds * 1000).toISOString();

/** Runs an example's real bundles under serverless-offline, and gives what `output` has once it has `count` values. */
async function onLocalStack(example, output, count, sendAll) {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const stack = await startStack({ directory: join(ROOT, 'examples', example), warn });
  const stopping = new AbortController();
  try {
    const { environment } = stack.service.functions.find(({ scheduled }) => scheduled);
    const streamOf = (name) => environment[`${name.toUpperCase()}_STREAM`];
    const values = [];
    void tail(
      stack.emulators.kinesis,
      streamOf(output),
      stopping.signal,
      (text) => values.push(JSON.parse(text).value),
      warn,
    );
    await sendAll((input, events) =>
      new KinesisApi(streamOf(input), stack.emulators.kinesis).put(
        events.map((event) => ({ PartitionKey: 'key', Data: Buffer.from(JSON.stringify(event)) })),
      ),
    );
    await waitUntil(`${count} values`, () => values.length >= count, 45_000);
    expect(warnings).toEqual([]);
    return values;
  } finally {
    stopping.abort();
    await stack.stop();
  }
}

test('the fraud example', async () => {
  const pay = (card, amount, seconds) => ({ card, amount, at: ago(seconds) });
  const large = pay('stolen', 900, 18);
  const payments = [pay('slow', 0.5, 90), pay('slow', 900, 25), large, pay('stolen', 0.5, 20), pay('other', 5, 0)];
  expect(await onLocalStack('fraud', 'alerts', 1, (send) => send('payments', payments))).toEqual([large]);
});

test('the rate example, with no rate after the payments', async () => {
  const pay = (id, seconds) => ({ id, currency: 'USD', cents: 1000, at: ago(seconds) });
  const values = await onLocalStack('rates', 'euros', 2, async (send) => {
    await send('rates', [
      { currency: 'USD', euros: 0.9, at: ago(2) },
      { currency: 'USD', euros: 0.8, at: ago(0) },
    ]);
    const payments = [pay('before', 1), pay('after', -1)];
    // Traffic goes on, and carries the watermark past them.
    for (let second = 0; second < 9; second++) {
      await send('payments', second === 0 ? payments : [pay('later', -1)]);
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  });
  expect(values.slice(0, 2)).toEqual([
    { id: 'before', euroCents: 900 },
    { id: 'after', euroCents: 800 },
  ]);
});
