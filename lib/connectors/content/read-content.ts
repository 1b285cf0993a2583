import { isUtf8 } from 'node:buffer';
import type { KnownColumns } from '../../formats/csv/column.ts';
import { decompressed, type Peeked, peek } from '../../formats/files/chunks.ts';
import { startsWithFence, withoutFences } from '../../formats/files/code-fence.ts';
import { asUtf8, evidentEncoding } from '../../formats/files/encoding.ts';
import { isParquet, refuseUnreadable, textKindOf } from '../../formats/files/file-kind.ts';
import { type FileRecord, nameOfFile, type ReadOptions } from '../../formats/files/file-record.ts';
import { textRecord } from '../../formats/files/given-records.ts';
import { readJsonDocument } from '../../formats/files/json-document.ts';
import { readWrapper, startsAsWrapper } from '../../formats/files/json-wrapper.ts';
import { type Line, splitLines } from '../../formats/files/lines.ts';
import { keptRecord } from '../../formats/files/set-aside-file.ts';
import { inLikelyEncoding } from '../../formats/files/western-text.ts';
import { NOT_UTF8 } from '../../formats/payload/json-event.ts';
import { refusalRecord } from '../../formats/payload/marked.ts';

/** A file's bytes, wherever they are. */
export interface Content {
  readonly path: string;
  readonly chunks: AsyncIterable<Buffer>;
  /** Whether `path` can be opened again and read in any order, which spares holding Parquet in memory. */
  canSeek?(): Promise<boolean>;
}

/** One file of any format as records for `decodePayload`, some at a time. CSV and Parquet code loads only when needed. */
export async function* readContent(
  { path, chunks, canSeek }: Content,
  options: ReadOptions,
  columns: KnownColumns = new Map(),
): AsyncGenerator<FileRecord[]> {
  const file = nameOfFile(path);
  const raw = await peek(chunks);
  try {
    const content = await decompressed(file, raw);
    refuseUnreadable(file, content.head);
    if (content.head.length === 0) options.onNote?.(`${file} is empty.`);
    else if (isParquet(content.head)) {
      options.onKind?.('parquet');
      const source = content === raw && (await canSeek?.()) ? path : content.chunks;
      yield* (await import('../../formats/parquet/read.ts')).readParquet(file, source, options);
    } else {
      yield* readText(path, content, options, columns);
    }
  } finally {
    await raw.close();
  }
}

async function* readText(
  path: string,
  content: Peeked,
  options: ReadOptions,
  columns: KnownColumns,
): AsyncGenerator<FileRecord[]> {
  const file = nameOfFile(path);
  const text = await asUtf8(content, options.encoding);
  const isFenced = startsWithFence(text.head) && options.format !== 'lines' && !options.input?.decode;
  const { head, chunks } = isFenced ? await withoutFences(text) : text;
  const kind = textKindOf(path, head, options);
  function linesOfText(keepBlank: boolean): AsyncGenerator<Line[]> {
    const batches = splitLines(file, chunks, { keepBlank });
    return (options.encoding ?? evidentEncoding(content.head)) ? batches : inLikelyEncoding(batches, options.onNote);
  }

  const csv = kind === 'csv' || kind === 'unknown' ? await import('../../formats/csv/read.ts') : undefined;
  const isLog = csv?.isW3cLog(head) && options.headerLine === undefined;
  const isTable = csv && (isLog || kind === 'csv' || csv.looksLikeTable(head));
  options.onKind?.(isTable ? 'table' : 'other');
  if (isTable) return yield* (isLog ? csv.readW3cLog : csv.readCsv)(file, linesOfText(!isLog), options, columns);
  if (kind === 'json-document')
    yield* startsAsWrapper(head) ? readWrapper(file, chunks, options) : readJsonDocument(file, chunks);
  else if (kind === 'text') for await (const lines of linesOfText(false)) yield lines.map(asTextEvent);
  else if (kind === 'set-aside')
    for await (const lines of splitLines(file, chunks))
      yield lines.map((line) => keptRecord(line, options.input?.name));
  else yield* splitLines(file, chunks);
}

function asTextEvent(line: Line): FileRecord {
  if (line.refused) return line;
  const data = isUtf8(line.data) ? textRecord(line.data.toString()) : refusalRecord(NOT_UTF8, line.data);
  return { ...line, data };
}
