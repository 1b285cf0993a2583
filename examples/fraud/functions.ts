import { dynamoDbStore, ingestHandler, kinesisInput, kinesisOutput, triggerHandler } from 'tidemark/lambda';
import fraud from './pipeline.ts';

const bindings = {
  store: dynamoDbStore(process.env.STATE_TABLE),
  inputs: { payments: kinesisInput(process.env.PAYMENTS_STREAM) },
  outputs: { alerts: kinesisOutput(process.env.ALERTS_STREAM) },
};

export const ingest = ingestHandler(fraud, bindings);
export const trigger = triggerHandler(fraud, bindings);
