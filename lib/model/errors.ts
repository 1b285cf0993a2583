import { inspect } from 'node:util';

/** The base of every error that Tidemark throws on purpose. */
export class TidemarkError extends Error {
  override name = 'TidemarkError';
}

/** The pipeline, or what it is bound to, cannot give right results. Nothing was processed. */
export class PipelineError extends TidemarkError {
  override name = 'PipelineError';
}

/** One value cannot be used. Its record is set aside and the others go on. */
export class ValueError extends TidemarkError {
  override name = 'ValueError';
}

/** The stored state or the stream is not what it should be. Work stops, and both are left untouched. */
export class StateError extends TidemarkError {
  override name = 'StateError';
}

/** Thrown from a callback to say that the record is fine and the whole batch should be tried again. */
export class RetryableError extends TidemarkError {
  override name = 'RetryableError';
}

/** A short, single-line rendering of any value, for messages. */
export function show(value: unknown): string {
  const text = inspect(value, { depth: 2, breakLength: Infinity, maxStringLength: 80, maxArrayLength: 10 });
  return shortened(text, 200);
}

export function shortened(text: string, most: number): string {
  return text.length > most ? `${text.slice(0, most)}…` : text;
}

export function messageOf(error: unknown): string {
  const message = (error as { message?: unknown } | null | undefined)?.message;
  if (typeof message === 'string' && message !== '') return message;
  return typeof error === 'string' ? error : show(error);
}
