import { stat } from 'node:fs/promises';
import type { KnownColumns } from '../../formats/csv/column.ts';
import { type FileRecord, type ReadOptions, STANDARD_INPUT } from '../../formats/files/file-record.ts';
import { readContent } from '../content/read-content.ts';
import { readChunks } from './read-chunks.ts';
import { isInS3 } from './s3-path.ts';

/** Files, standard input and S3 objects of any format as records for `decodePayload`, some at a time. */
export async function* readRecords(files: readonly string[], options: ReadOptions = {}): AsyncGenerator<FileRecord[]> {
  const columns: KnownColumns = new Map();
  for (const path of files) {
    const canSeek = async (): Promise<boolean> =>
      path !== STANDARD_INPUT && !isInS3(path) && (await stat(path)).isFile();
    yield* readContent({ path, chunks: readChunks(path, options.onProgress), canSeek }, options, columns);
  }
}
