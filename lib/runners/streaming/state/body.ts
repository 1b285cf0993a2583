import { deflateSync, inflateSync } from 'node:zlib';

/** The newest version of what is stored. An item with a higher one is refused. */
export const FORMAT = 2;
/** An item has the lowest version that can read it, so that older functions go on beside newer ones while they can. */
export const FIRST_FORMAT = 1;

/** Leaves room for keys within DynamoDB's 400 KB. */
export const PART_BYTES = 380_000;

/** Bodies are JSON text in zlib's format, whose checksum catches damage. */
export function pack(json: string): Buffer {
  return deflateSync(json, { level: 4 });
}

export function unpack(parts: readonly Uint8Array[]): string {
  return inflateSync(parts.length === 1 ? (parts[0] as Uint8Array) : Buffer.concat(parts)).toString();
}

export function packInParts(json: string): Uint8Array[] {
  const bytes = pack(json);
  return Array.from({ length: Math.ceil(bytes.length / PART_BYTES) }, (_, i) =>
    bytes.subarray(i * PART_BYTES, (i + 1) * PART_BYTES),
  );
}
