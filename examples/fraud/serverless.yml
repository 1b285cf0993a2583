# A fraud rule with state and a timer. Run it with: npx tidemark dev examples/fraud
service: tidemark-fraud

plugins:
  - ./plugin.mjs

custom:
  tidemark:
    pipeline: pipeline.ts
    table: !Ref StateTable
    inputs:
      payments: !Ref PaymentsStream

provider:
  name: aws
  runtime: nodejs24.x
  architecture: arm64
  timeout: 120
  environment:
    STATE_TABLE: !Ref StateTable
    PAYMENTS_STREAM: !Ref PaymentsStream
    ALERTS_STREAM: !Ref AlertsStream
  iam:
    role:
      statements:
        - Effect: Allow
          Action: [dynamodb:BatchGetItem, dynamodb:BatchWriteItem, dynamodb:PutItem, dynamodb:Query]
          Resource: !GetAtt StateTable.Arn
        - Effect: Allow
          Action: [kinesis:DescribeStreamSummary, kinesis:ListShards, kinesis:GetShardIterator, kinesis:GetRecords]
          Resource: [!GetAtt PaymentsStream.Arn]
        - { Effect: Allow, Action: "kinesis:PutRecords", Resource: !GetAtt AlertsStream.Arn }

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
  trigger:
    handler: functions.trigger
    maximumRetryAttempts: 0
    events:
      - schedule: rate(1 minute)

resources:
  Resources:
    StateTable: ${file(../state-table.yml)}
    PaymentsStream: { Type: "AWS::Kinesis::Stream", Properties: { ShardCount: 1 } }
    AlertsStream: { Type: "AWS::Kinesis::Stream", Properties: { ShardCount: 1 } }
