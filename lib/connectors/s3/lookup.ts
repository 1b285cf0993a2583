import type { S3Client } from '@aws-sdk/client-s3';
import { checkOptionNames, refuseExtra } from '../../model/arguments.ts';
import { PipelineError, show } from '../../model/errors.ts';
import { type Duration, toMs } from '../../model/time.ts';
import type { LookupBinding, LookupRequest } from '../binding.ts';
import {
  checkFileOptions,
  FILE_OPTION_NAMES,
  type LookupFileOptions,
  rowsInFile,
  unreadable,
} from '../content/lookup-file.ts';
import { newS3Client, parseS3Url, s3 } from './api.ts';

const NOT_MODIFIED = 304;

export interface S3LookupOptions extends LookupFileOptions {
  /** How long the rows are used before S3 is asked whether the object has changed. Default `'5m'`. */
  refresh?: Duration | 'never';
  client?: S3Client;
}

/** A lookup's rows from one object, which is downloaded again only when it has changed. */
export function s3Lookup(url: string | undefined, options: S3LookupOptions = {}, ...extra: []): LookupBinding {
  checkOptionNames('s3Lookup', options, ['refresh', 'client', ...FILE_OPTION_NAMES]);
  refuseExtra('s3Lookup', extra, 'Give every option in the one object before it.');
  checkFileOptions('s3Lookup', options);
  const { Bucket, Key } = parseS3Url(url);
  if (Key === '' || Key.endsWith('/'))
    throw new PipelineError(
      `s3Lookup got ${show(url)}, which is a folder. Name one object, as in s3://bucket/countries.csv.`,
    );
  const path = `s3://${Bucket}/${Key}`;
  const client = options.client ?? newS3Client();

  async function download({ version, signal }: LookupRequest): Promise<{ bytes: Buffer; version?: string }> {
    const get = new s3.GetObjectCommand({ Bucket, Key, IfNoneMatch: version });
    const { Body, ContentLength, ETag } = await client.send(get, { abortSignal: signal });
    const bytes = Buffer.from((await Body?.transformToByteArray()) ?? []);
    // A file that is cut at the end of a line would read as a smaller table.
    if (bytes.length < (ContentLength ?? 0))
      throw new Error(`it ended after ${bytes.length} of ${ContentLength} bytes`);
    return { bytes, version: ETag };
  }

  return {
    refreshMs: options.refresh === 'never' ? Infinity : toMs(options.refresh ?? '5m', '`refresh` of s3Lookup'),
    async load(table, request) {
      const object = await download(request).catch((error) => {
        if (error?.$metadata?.httpStatusCode === NOT_MODIFIED) return undefined;
        if (request.signal.aborted)
          throw unreadable(table, path, 'it took too long', "Check the network, or raise the function's timeout.");
        throw unreadable(table, path, error, "Check the name, and allow both functions' roles s3:GetObject on it.");
      });
      if (!object) return undefined;
      return {
        rows: await rowsInFile(table, { path, bytes: object.bytes }, options, request),
        version: object.version,
      };
    },
  };
}
