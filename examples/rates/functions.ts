import { dynamoDbStore, ingestHandler, kinesisInput, kinesisOutput, triggerHandler } from 'tidemark/lambda';
import rates from './pipeline.ts';

const bindings = {
  store: dynamoDbStore(process.env.STATE_TABLE),
  inputs: { payments: kinesisInput(process.env.PAYMENTS_STREAM), rates: kinesisInput(process.env.RATES_STREAM) },
  outputs: { euros: kinesisOutput(process.env.EUROS_STREAM) },
};

export const ingest = ingestHandler(rates, bindings);
export const trigger = triggerHandler(rates, bindings);
