import { payloadOf, type SetAside } from '../engine/set-aside.ts';
import type { FileRecord } from './file-record.ts';
import type { Line } from './lines.ts';
import { refusalRecord } from './payload/marked.ts';

/** The record that a line of `--rejects`, `--late` or `set-aside export` keeps. */
export function keptRecord(line: Line): FileRecord {
  if (line.refused) return line;
  const kept = parse(line.data);
  const refuse = (reason: string): FileRecord => ({ ...line, data: refusalRecord(reason, line.data) });
  if (typeof kept?.payload !== 'string' || (kept.encoding ?? 'base64') !== 'base64')
    return refuse('it is not a set-aside record. Leave out --format set-aside for a file of events.');
  if (kept.input === undefined) return refuse('it was set aside after a grouping, so no input takes it.');
  if (kept.partlyCounted) return refuse('it was counted in part, and that part would count twice.');
  return { ...line, data: payloadOf(kept as SetAside) };
}

function parse(data: Buffer): Partial<SetAside> | undefined {
  try {
    return JSON.parse(data.toString());
  } catch {
    return undefined;
  }
}
