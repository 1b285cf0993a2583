import { CHUNK_BYTES } from '../../formats/files/chunks.ts';
import { DECIMAL_MARKS } from '../../formats/files/file-record.ts';
import { checkChoice } from '../../model/arguments.ts';
import { messageOf, PipelineError, show } from '../../model/errors.ts';
import { loadLookupRecords } from '../../pipeline/load-lookup.ts';
import type { LookupRows, LookupTable } from '../../pipeline/lookup.ts';
import type { LookupRequest } from '../binding.ts';

/** What a lookup's file cannot always say of itself. Each is as the command line's flag of that name. */
export interface LookupFileOptions {
  format?: 'json' | 'csv' | 'lines';
  encoding?: string;
  decimal?: 'point' | 'comma';
  headerLine?: number;
}

export const FILE_OPTION_NAMES = ['format', 'encoding', 'decimal', 'headerLine'];

export function checkFileOptions(place: string, { format, decimal, headerLine = 1 }: LookupFileOptions): void {
  checkChoice(`format of ${place}`, format, ['json', 'csv', 'lines']);
  checkChoice(`decimal of ${place}`, decimal, DECIMAL_MARKS);
  if (!Number.isInteger(headerLine) || headerLine < 1)
    throw new PipelineError(`headerLine of ${place} is ${show(headerLine)}. Give a whole number from 1.`);
}

export function unreadable(table: LookupTable, path: string, cause: unknown, wayOut: string): PipelineError {
  const why = `Cannot read ${path}: ${messageOf(cause)}.`;
  return new PipelineError(`Lookup '${table.name}' was not loaded. ${why} ${wayOut}`, { cause });
}

/** The rows in a whole file. The readers load only now, so that a function with no lookup starts without them. */
export async function rowsInFile(
  table: LookupTable,
  { path, bytes }: { readonly path: string; readonly bytes: Buffer },
  { format, encoding, decimal, headerLine }: LookupFileOptions,
  { onNote }: LookupRequest,
): Promise<LookupRows> {
  const { readContent } = await import('./read-content.ts');
  async function* chunks(): AsyncGenerator<Buffer> {
    for (let start = 0; start < bytes.length; start += CHUNK_BYTES) yield bytes.subarray(start, start + CHUNK_BYTES);
  }
  const options = { format, encoding, decimal, headerLine, input: table.input, onNote };
  return loadLookupRecords(table, readContent({ path, chunks: chunks() }, options));
}
