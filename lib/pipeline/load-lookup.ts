import type { FileRecord } from '../formats/files/file-record.ts';
import { decodePayload } from '../formats/payload/decode.ts';
import { messageOf, PipelineError, show, ValueError } from '../model/errors.ts';
import { canonicalText, compareContents } from '../model/keys.ts';
import { fromStorable, type Json, toStorable } from '../model/storable.ts';
import { warnOnce } from '../model/warnings.ts';
import { admit } from '../runtime/admit.ts';
import type { Decoded } from '../runtime/decoded.ts';
import { describePosition, type FilePosition } from '../runtime/set-aside.ts';
import type { LookupRows, LookupTable } from './lookup.ts';

/** What one line of a file, or one member of a list, decodes to. */
export interface DecodedLine extends FilePosition {
  readonly rows: readonly Decoded[];
}

/**
 * Checks and keys every row, and leaves `table` as it is. One bad row fails the load, because a table that lacks it
 * would give wrong answers in silence. Of rows with one key, the last wins.
 */
export async function loadLookup(table: LookupTable, lines: AsyncIterable<DecodedLine>): Promise<LookupRows> {
  const rows = new Map<string, Json>();
  let firstConflict = '';
  let conflicts = 0;
  try {
    for await (const { rows: decodedRows, ...position } of lines) {
      for (const [index, decoded] of decodedRows.entries()) {
        const place = (): string => describePosition(decodedRows.length > 1 ? { ...position, index } : position);
        const [key, row] = await toEntry(table, decoded).catch((error) => {
          throw new ValueError(`${place()}: ${forLookup(messageOf(error))}`, { cause: error });
        });
        const earlier = rows.get(key);
        if (earlier !== undefined && differ(earlier, row) && conflicts++ === 0)
          firstConflict = `${place()} has the key ${key}, as an earlier row with other contents does`;
        rows.set(key, row);
      }
    }
  } catch (error) {
    throw new PipelineError(`Lookup '${table.name}' was not loaded. ${messageOf(error)}`, { cause: error });
  }
  if (conflicts > 0) {
    const more = conflicts > 1 ? ` (and ${conflicts - 1} more like it)` : '';
    const wayOut = 'The last row of a key is used. Remove the others, or make `key` tell them apart.';
    warnOnce(rows, () => `Lookup '${table.name}': ${firstConflict}${more}. ${wayOut}`);
  }
  return rows;
}

/** The same for the records of files, where no rows at all may mean a failed export. */
export async function loadLookupRecords(table: LookupTable, records: AsyncIterable<FileRecord[]>): Promise<LookupRows> {
  async function* lines(): AsyncGenerator<DecodedLine> {
    for await (const some of records)
      for (const { file, line, index, data } of some)
        yield { file, line, index, rows: decodePayload(data, table.input) };
  }
  const rows = await loadLookup(table, lines());
  if (rows.size === 0) warnOnce(rows, () => `Lookup '${table.name}' has no rows, so every get gives undefined.`);
  return rows;
}

async function toEntry(table: LookupTable, decoded: Decoded): Promise<[key: string, row: Json]> {
  const admission = await admit(table.input, decoded, 0);
  if ('error' in admission) throw new ValueError(admission.error);
  const row = toStorable(admission.value);
  return [canonicalText(keyOf(table, admission.value)), row];
}

function keyOf(table: LookupTable, row: unknown): unknown {
  let key: unknown;
  try {
    key = table.keyOf(row);
  } catch (error) {
    throw new ValueError(`\`key\` threw: ${messageOf(error)}. Correct the row or \`key\`.`);
  }
  if (key === undefined || key === null || Number.isNaN(key))
    throw new ValueError(`\`key\` gave ${key} for ${show(row)}. Check the field's name, or remove the row.`);
  if (typeof (key as PromiseLike<unknown>).then !== 'function') return key;
  (key as PromiseLike<unknown>).then(undefined, () => {});
  throw new ValueError('`key` gave a promise. Make it synchronous.');
}

function differ(a: Json, b: Json): boolean {
  return compareContents(fromStorable(a), fromStorable(b)) !== 0;
}

/** The decoder is shared with inputs and offers their `decode`, which a lookup does not have. */
function forLookup(reason: string): string {
  return reason.replace(
    /give the input a `decode`(, or a file its --format)?/,
    'convert the file to JSON Lines or CSV',
  );
}
