import { collect, pipeline } from 'tidemark';
import { bigQueryOutput } from 'tidemark/bigquery';
import { kafkaInput, kafkaOutput } from 'tidemark/kafka';
import * as lambda from 'tidemark/lambda';
import { pubSubForwarder } from 'tidemark/pubsub';
import { s3Lookup, s3Output } from 'tidemark/s3';
import { replay, testStream } from 'tidemark/testing';

const copy = pipeline('copy', (p) => p.input('in').output('out'));
const { ingestHandler, triggerHandler, lambdaFanOut, ...named } = lambda;

// Each function, with the arguments before its options.
const FUNCTIONS = [
  ...Object.values({ ...named, bigQueryOutput, kafkaInput, kafkaOutput, pubSubForwarder, s3Lookup, s3Output }).map(
    (f) => [f, 'a'],
  ),
  [lambdaFanOut],
  [ingestHandler, copy],
  [triggerHandler, copy],
  [collect, copy, []],
  [replay, copy, []],
];

test.each(FUNCTIONS.map(([f, ...args]) => [f.name, async (...more) => f(...args, ...more)]))(
  '%s refuses an unknown option and an argument too many',
  async (name, call) => {
    await expect(call({ region: 'eu-west-1' })).rejects.toThrow(`${name} has no option 'region'. It takes`);
    await expect(call({}, { client: 1 })).rejects.toThrow(`${name} got an argument too many`);
  },
);

test.each([
  [() => testStream([{ n: 1 }]), 'Give events to .add()'],
  [() => testStream().advanceToEnd('in'), "advanceWatermarkTo('end', input)"],
  [() => testStream().advanceProcessingTime(5, 's'), 'Give one duration'],
  [() => testStream().advanceWatermarkTo(5, 'a', 'b'), 'once for each input'],
  [() => lambda.kinesisOutput('a', { envelope: 'false' }), 'Give true or false'],
  [() => collect(copy, [], { onRejected: 'skip' }), 'onRejected'],
  [() => collect(copy, { in: 'a\nb' }), 'Give a list of them'],
  [() => replay(copy, Buffer.from('{}')), 'Give a list of them'],
  [() => replay(copy, [], { faults: false }), 'leave it out for none'],
  [() => replay(copy, [], { arrival: (e) => e.at }), 'Give the name of a field'],
])('%s is refused with the way out', async (call, wayOut) => {
  await expect(async () => call()).rejects.toThrow(wayOut);
});
