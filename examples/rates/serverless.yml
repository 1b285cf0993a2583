# Payments at the exchange rate in force. Run it with: npx tidemark dev examples/rates
service: tidemark-rates

plugins:
  - ./plugin.mjs

custom:
  tidemark:
    pipeline: pipeline.ts
    table: !Ref StateTable
    inputs:
      payments: !Ref PaymentsStream
      rates: !Ref RatesStream

provider:
  name: aws
  runtime: nodejs24.x
  architecture: arm64
  timeout: 120
  environment:
    STATE_TABLE: !Ref StateTable
    PAYMENTS_STREAM: !Ref PaymentsStream
    RATES_STREAM: !Ref RatesStream
    EUROS_STREAM: !Ref EurosStream
  iam:
    role:
      statements:
        - Effect: Allow
          Action: [dynamodb:BatchGetItem, dynamodb:BatchWriteItem, dynamodb:PutItem, dynamodb:Query]
          Resource: !GetAtt StateTable.Arn
        - Effect: Allow
          Action: [kinesis:DescribeStreamSummary, kinesis:ListShards, kinesis:GetShardIterator, kinesis:GetRecords]
          Resource: [!GetAtt PaymentsStream.Arn, !GetAtt RatesStream.Arn]
        - { Effect: Allow, Action: "kinesis:PutRecords", Resource: !GetAtt EurosStream.Arn }

functions:
  ingest:
    handler: functions.ingest
    events:
      - stream:
          type: kinesis
          arn: !GetAtt PaymentsStream.Arn
          batchSize: 1000
          startingPosition: TRIM_HORIZON
          functionResponseType: ReportBatchItemFailures
      - stream:
          type: kinesis
          arn: !GetAtt RatesStream.Arn
          batchSize: 1000
          startingPosition: TRIM_HORIZON
          functionResponseType: ReportBatchItemFailures
  trigger:
    handler: functions.trigger
    maximumRetryAttempts: 0
    events:
      - schedule: rate(1 minute)

resources:
  Resources:
    StateTable: ${file(../state-table.yml)}
    PaymentsStream: { Type: "AWS::Kinesis::Stream", Properties: { ShardCount: 1 } }
    RatesStream: { Type: "AWS::Kinesis::Stream", Properties: { ShardCount: 1 } }
    EurosStream: { Type: "AWS::Kinesis::Stream", Properties: { ShardCount: 1 } }
