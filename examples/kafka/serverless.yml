# Two pipelines on the topic `visits`: traffic writes to `views`, and relay to `relayed`. The topics must exist.
service: tidemark-kafka

plugins:
  - ./plugin.mjs

params:
  default:
    broker: ${env:KAFKA_BROKER, '127.0.0.1:9092'}
    # Those from which the broker and DynamoDB can be reached.
    subnet: ${env:KAFKA_SUBNET, 'subnet-00000000'}
    securityGroup: ${env:KAFKA_SECURITY_GROUP, 'sg-00000000'}

custom:
  tidemark:
    # `status` and the live page show this one. For the other, add --pipeline examples/relay.ts.
    pipeline: ../traffic.ts
    table: !Ref StateTable

provider:
  name: aws
  runtime: nodejs24.x
  architecture: arm64
  timeout: 120
  vpc:
    subnetIds: ["${param:subnet}"]
    securityGroupIds: ["${param:securityGroup}"]
  environment:
    STATE_TABLE: !Ref StateTable
    KAFKA_BROKERS: ${param:broker}
  iam:
    role:
      statements:
        - Effect: Allow
          Action: [dynamodb:BatchGetItem, dynamodb:BatchWriteItem, dynamodb:PutItem, dynamodb:Query]
          Resource: !GetAtt StateTable.Arn

functions:
  trafficIngest:
    handler: traffic.ingest
    events:
      - kafka: &visits
          topic: visits
          bootstrapServers: ["${param:broker}"]
          accessConfigurations:
            vpcSubnet: ["${param:subnet}"]
            vpcSecurityGroup: ["${param:securityGroup}"]
          batchSize: 1000
          startingPosition: TRIM_HORIZON
  trafficTrigger:
    handler: traffic.trigger
    maximumRetryAttempts: 0
    events:
      - schedule: rate(1 minute)
  relayIngest:
    handler: relay.ingest
    events:
      - kafka: *visits
  relayTrigger:
    handler: relay.trigger
    maximumRetryAttempts: 0
    events:
      - schedule: rate(1 minute)

resources:
  Resources:
    StateTable: ${file(../state-table.yml)}
