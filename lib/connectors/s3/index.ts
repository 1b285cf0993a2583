export { type S3LookupOptions, s3Lookup } from './lookup.ts';
export { type S3OutputOptions, s3Output } from './output.ts';
