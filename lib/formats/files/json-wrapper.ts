import { isSpace } from '../bytes.ts';
import { JsonSplitter } from '../json-splitter.ts';
import { MAX_RECORD_BYTES } from '../limits.ts';
import { decodeMarked } from '../payload/marked.ts';
import { canJudge } from '../payload/readings.ts';
import type { FileRecord, ReadOptions } from './file-record.ts';
import { readJsonDocument } from './json-document.ts';

const OPENING = /^\s*\{\s*"([Rr]ecords)"\s*:\s*(?=\[)/;

export function startsAsWrapper(head: Buffer): boolean {
  return OPENING.test(head.toString('latin1', 0, 256));
}

/** A file that starts as `{ "Records": [`. If that object is too long to be a record, its members are streamed. */
export async function* readWrapper(
  file: string,
  chunks: AsyncIterable<Buffer>,
  { input, onNote }: ReadOptions,
): AsyncGenerator<FileRecord[]> {
  const iterator = chunks[Symbol.asyncIterator]();
  const { start, isTooLong } = await firstValue(iterator);
  async function* from(first: Buffer): AsyncGenerator<Buffer> {
    yield first;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  const canTell = canJudge(input) || input?.decode !== undefined || input?.opensWrappers === true;
  const [opening = '', field] = OPENING.exec(start.toString('latin1', 0, 256)) ?? [];
  if (!isTooLong) return yield* readJsonDocument(file, from(start));
  if (!canTell) {
    onNote?.(
      `${file}: it is over 10 MiB, so each member of "${field}" is an event. ` +
        'A smaller file like it is one event, unless there is a `time` or a schema to judge by.',
    );
  }

  // Each in a wrapper of its own, so that the input reads it as it would in a small file.
  const [before, after] = [Buffer.from(`{"${field}":[`), Buffer.from(']}')];
  const rewrapped = (record: FileRecord): FileRecord =>
    canTell && !decodeMarked(record.data as Buffer)
      ? { ...record, data: Buffer.concat([before, record.data, after]) }
      : record;
  const list = Buffer.concat([Buffer.from(opening.replace(/\S/g, ' ')), start.subarray(opening.length)]);
  for await (const records of readJsonDocument(file, from(list)))
    yield records.filter((record) => !closesWrapper(record)).map(rewrapped);
}

function closesWrapper({ data }: FileRecord): boolean {
  return data[0] === 0x7d && data.subarray(1).every(isSpace);
}

/** Reads until the first value ends or outgrows a record. */
async function firstValue(chunks: AsyncIterator<Buffer>): Promise<{ start: Buffer; isTooLong: boolean }> {
  const splitter = new JsonSplitter();
  const seen: Buffer[] = [];
  let bytes = 0;
  for (let next = await chunks.next(); !next.done; next = await chunks.next()) {
    seen.push(next.value);
    bytes += next.value.length;
    const [piece] = splitter.push(next.value);
    if (piece || bytes > MAX_RECORD_BYTES)
      return { start: Buffer.concat(seen), isTooLong: !piece || piece.fault !== undefined };
  }
  return { start: Buffer.concat(seen), isTooLong: false };
}
