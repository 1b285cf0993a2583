import { join, posix } from 'node:path';
import { localEnvironment } from '../../connectors/emulators/emulators.ts';
import { TidemarkError } from '../../model/errors.ts';
import { bundleHandler, handlerSource } from '../local/bundle.ts';
import { type MappingProperties, missingDestinationNote, refuseUnsafeMappings } from '../local/mapping-rules.ts';
import { inputOutput, settingsIn, TABLE_OUTPUT } from '../local/settings.ts';
import { refuseBindingErrors, trialLoad } from '../local/trial-load.ts';
import { lookupPatterns } from './lookup-patterns.ts';

const BUILD_FOLDER = '.build';

interface Template {
  readonly Resources: Record<string, { Type: string; Properties?: MappingProperties & { FunctionName?: unknown } }>;
  Outputs?: Record<string, { Value: unknown }>;
}

interface Log {
  warning(message: string): void;
}

interface Serverless {
  readonly serviceDir: string;
  readonly service: {
    readonly custom?: { tidemark?: unknown };
    readonly provider: {
      readonly compiledCloudFormationTemplate: Template;
      readonly profile?: string;
      readonly environment?: object;
    };
    readonly functions: Record<
      string,
      { name?: string; handler?: string; package?: { patterns?: string[] }; environment?: object }
    >;
    package: { individually?: boolean; excludeDevDependencies?: boolean };
  };
  readonly classes: { Error: new (message: string) => Error };
  getProvider(name: 'aws'): {
    getRegion(): string;
    readonly naming: { getStackName(): string; getNormalizedFunctionName(key: string): string };
  };
}

/**
 * A Serverless Framework plugin. It packages each JavaScript or TypeScript function as one bundle, refuses event
 * source settings that could lose records, and runs `tidemark check` before a deployment.
 */
export default class TidemarkPlugin {
  readonly hooks: Record<string, () => Promise<void>>;

  constructor(serverless: Serverless, options: { 'aws-profile'?: string } = {}, tools: { log?: Log } = {}) {
    // The framework prints its own errors as a message, and any other with a stack trace.
    const hook = (task: () => Promise<unknown>) => async (): Promise<void> => {
      await task().catch((error) => {
        throw error instanceof TidemarkError ? new serverless.classes.Error(error.message) : error;
      });
    };
    let ingests: string[] = [];
    const bundle = hook(async () => {
      ingests = await bundleFunctions(serverless);
    });
    const check = hook(() => checkState(serverless, options['aws-profile']));
    this.hooks = {
      'before:package:createDeploymentArtifacts': bundle,
      'before:deploy:function:packageFunction': bundle,
      'after:aws:package:finalize:mergeCustomProviderResources': hook(async () => {
        refuseUnsafeTemplate(serverless, ingests, tools.log);
        addOutputs(serverless);
      }),
      'before:deploy:deploy': check,
      'before:deploy:function:deploy': check,
    };
  }
}

/** Gives the keys of the functions that hold an ingest handler. */
async function bundleFunctions({ serviceDir, service }: Serverless): Promise<string[]> {
  const ingests: string[] = [];
  service.package = { ...service.package, individually: true, excludeDevDependencies: false };
  for (const [key, definition] of Object.entries(service.functions)) {
    const { handler } = definition;
    if (!handler || !handlerSource(serviceDir, handler)) continue;
    const outBase = join(serviceDir, BUILD_FOLDER, key);
    const bundle = await bundleHandler(serviceDir, handler, outBase);
    if (bundle.ingests) ingests.push(key);
    const isChecked = bundle.binds && settingsIn(service)?.checkOnDeploy !== false;
    const lookups: string[] = [];
    if (isChecked || bundle.readsFiles) {
      const variables = { ...service.provider.environment, ...definition.environment };
      const trial = await trialLoad(`${outBase}.mjs`, trialEnvironment(variables));
      if (isChecked) refuseBindingErrors(handler, trial);
      if (bundle.readsFiles) lookups.push(...lookupPatterns(serviceDir, handler, trial, definition.package?.patterns));
    }
    const base = posix.join(BUILD_FOLDER, key);
    definition.handler = base + handler.slice(handler.lastIndexOf('.'));
    definition.package = { patterns: ['!**', ...lookups, `${base}.mjs`] };
  }
  return ingests;
}

/** What CloudFormation will fill in gets a stand-in, and no AWS client can parse the endpoint. */
function trialEnvironment(variables: object): NodeJS.ProcessEnv {
  const known = Object.entries(variables).map(([name, value]) => [name, typeof value === 'object' ? name : `${value}`]);
  return { ...localEnvironment({ dynamoDb: 'nowhere', kinesis: 'nowhere' }), ...Object.fromEntries(known) };
}

/** Reads the finished template, so that mappings written or extended under `resources` are seen too. */
function refuseUnsafeTemplate(serverless: Serverless, ingests: readonly string[], log: Log | undefined): void {
  const { provider, functions } = serverless.service;
  const mappings = Object.values(provider.compiledCloudFormationTemplate.Resources).flatMap(({ Type, Properties }) =>
    Type === 'AWS::Lambda::EventSourceMapping' && Properties ? [Properties] : [],
  );
  for (const key of ingests) {
    const logicalId = `${serverless.getProvider('aws').naming.getNormalizedFunctionName(key)}LambdaFunction`;
    const isForIt = ({ FunctionName }: { FunctionName?: unknown }): boolean =>
      JSON.stringify(FunctionName ?? '')
        .split(/[^\w-]/)
        .some((word) => word === logicalId || word === functions[key]?.name);
    const own = mappings.filter(isForIt);
    refuseUnsafeMappings(key, own);
    const note = missingDestinationNote(key, own, provider.compiledCloudFormationTemplate.Resources);
    if (note) log?.warning(note);
  }
}

/** Commands find a stage's table and streams by these. */
function addOutputs({ service }: Serverless): void {
  const settings = settingsIn(service);
  if (!settings) return;
  const template = service.provider.compiledCloudFormationTemplate;
  template.Outputs = { ...template.Outputs, [TABLE_OUTPUT]: { Value: settings.table } };
  for (const [input, Value] of Object.entries(settings.inputs)) template.Outputs[inputOutput(input)] = { Value };
}

async function checkState(serverless: Serverless, profile: string | undefined): Promise<void> {
  const { serviceDir: directory, service } = serverless;
  const settings = settingsIn(service);
  if (!settings || settings.checkOnDeploy === false) return;
  const provider = serverless.getProvider('aws');
  const aws = { region: provider.getRegion(), profile: profile ?? service.provider.profile };
  const { checkBeforeDeploying } = await import('../cli/plan/check.ts');
  await checkBeforeDeploying({ directory, settings, aws, stack: provider.naming.getStackName() });
}
