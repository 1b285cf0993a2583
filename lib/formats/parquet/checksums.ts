import { crc32 } from 'node:zlib';
import type { AsyncBuffer, RowGroup } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';

/** The reader ignores pages' checksums, and would give wrong values for a damaged one. */
export async function checkPages(file: AsyncBuffer, group: RowGroup): Promise<void> {
  for (const { meta_data: column } of group.columns) {
    if (!column) continue;
    const start = Number(column.dictionary_page_offset || column.data_page_offset);
    const bytes = await file.slice(start, start + Number(column.total_compressed_size));
    const reader = { view: new DataView(bytes), offset: 0 };
    while (reader.offset < bytes.byteLength - 1) {
      const { crc, compressed_page_size: size } = parquetHeader(reader);
      const isWhole = size >= 0 && reader.offset + size <= bytes.byteLength;
      if (!isWhole || (crc !== undefined && crc32(new Uint8Array(bytes, reader.offset, size)) !== crc >>> 0))
        throw new Error(`a page of column ${column.path_in_schema.join('.')} is damaged`);
      reader.offset += size;
    }
  }
}
