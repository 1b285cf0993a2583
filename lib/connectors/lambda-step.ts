import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import { parseJson, toJson } from '../formats/json.ts';
import { messageOf, PipelineError, RetryableError, show } from '../model/errors.ts';
import { append, batchesOf } from '../model/maps.ts';
import type { Context } from '../model/pane.ts';
import { checkOptionNames } from '../pipeline/options.ts';
import { clientDefaults, requireName } from '../store/aws-client.ts';

/** Under Lambda's 6 MB for a request. */
const MAX_REQUEST_BYTES = 5 * 2 ** 20;
/** Error types that say nothing of the elements: the function asks for a retry, or could not start or finish. */
const PASSING_FAILURE = /(^|\.)Retryable(Error|Exception)$|^(Runtime|Sandbox|Extension)\./;

export interface LambdaStepOptions {
  /** The most elements in one call. Default 500. */
  batchSize?: number;
  client?: LambdaClient;
}

/**
 * A callback for `mapBatch` that hands elements to another function, in any language. That gets a list of
 * `{ value, id, time, window, pane }`, and answers with a `{ value }` or an `{ error }` for each.
 */
export function lambdaStep<Result = unknown>(
  functionName: string | undefined,
  options: LambdaStepOptions = {},
): (elements: unknown[], contexts: Context[]) => Promise<(Result | Error)[]> {
  checkOptionNames('lambdaStep', options, ['batchSize', 'client']);
  const { batchSize = 500 } = options;
  if (!(Number.isInteger(batchSize) && batchSize >= 1))
    throw new PipelineError(`batchSize of lambdaStep is ${show(batchSize)}. Give a whole number from 1.`);
  let { client } = options;

  async function invoke(batch: readonly string[]): Promise<{ failed: boolean; answer: unknown }> {
    try {
      // Not checked sooner, since commands such as `plan` load the pipeline without the function's environment.
      const FunctionName = requireName('lambdaStep', functionName);
      client ??= new LambdaClient(clientDefaults());
      const response = await client.send(new InvokeCommand({ FunctionName, Payload: `[${batch.join(',')}]` }));
      const answer = parseJson(response.Payload?.transformToString() || 'null');
      return { failed: Boolean(response.FunctionError), answer };
    } catch (error) {
      throw new RetryableError(`Calling function ${functionName} failed: ${messageOf(error)}`, { cause: error });
    }
  }

  async function call(batch: readonly string[]): Promise<(Result | Error)[]> {
    const bytes = Buffer.byteLength(batch[0] ?? '');
    if (bytes > MAX_REQUEST_BYTES)
      return [new Error(`it is ${bytes} bytes, and a call to a function takes ${MAX_REQUEST_BYTES}. Send less.`)];
    const { failed, answer } = await invoke(batch);
    if (failed) throw toFailure(functionName, answer);
    if (!Array.isArray(answer) || answer.length !== batch.length || !answer.every(isOutcome)) {
      throw new RetryableError(
        `Function ${functionName} got ${batch.length} elements and answered ${show(answer)}. ` +
          'Answer with a list that has a { value } or an { error } for each, in order.',
      );
    }
    return answer.map(({ value, error }) => (error == null ? (value as Result) : new Error(messageOf(error))));
  }

  return async (elements, contexts) => {
    const texts = elements.map((value, index) => toJson({ ...contexts[index], value }));
    const limits = { bytes: MAX_REQUEST_BYTES, count: batchSize };
    const results: (Result | Error)[] = [];
    for (const batch of batchesOf(texts, (text) => Buffer.byteLength(text) + 1, limits))
      append(results, await call(batch));
    return results;
  };
}

function isOutcome(outcome: unknown): outcome is { value?: unknown; error?: unknown } {
  return typeof outcome === 'object' && outcome !== null && ('value' in outcome || Boolean(Object(outcome).error));
}

/** Any other error is a plain one, for `mapBatch` to trace to an element. */
function toFailure(functionName: string | undefined, answer: unknown): Error {
  const { errorType = 'an error', errorMessage = '' } = Object(answer) as { errorType?: string; errorMessage?: string };
  const message = `function ${functionName} failed with ${errorType}: ${errorMessage}`;
  const passes = PASSING_FAILURE.test(errorType) || /Task timed out after/.test(errorMessage);
  return passes ? new RetryableError(message) : new Error(message);
}
