import { toStreamRecord } from '../../formats/files/given-records.ts';
import { type DecodedLine, loadLookup } from '../../pipeline/load-lookup.ts';
import type { LookupTable, RowsByLookup } from '../../pipeline/lookup.ts';
import { setRows } from '../../pipeline/lookup-rows.ts';
import type { Pipeline } from '../../pipeline/pipeline.ts';
import type { FilePosition } from '../../runtime/set-aside.ts';
import { decodeGiven } from '../batch/given.ts';
import type { Report } from '../batch/report.ts';
import { type ScriptLine, toActions } from './script.ts';
import { type BackendOptions, type ReplayConsumer, Session } from './session.ts';

/** Each line is one bundle, then a firing. The clock starts at 0, and only the script moves it or the watermark. */
export function playScript(
  pipeline: Pipeline,
  lines: readonly ScriptLine[],
  options: BackendOptions,
  consumer: ReplayConsumer,
  firstRows?: RowsByLookup,
): Promise<Report> {
  const plan = pipeline.planWith(() => ({ maxDelayMs: Infinity, maxBehindMs: Infinity, idleAfterMs: Infinity }));
  setRows(plan, firstRows);
  const actions = toActions(plan, lines);
  const realNow = Date.now();
  return Session.run(plan, 1, { ...options, lockstep: true }, consumer, async (session) => {
    const { clock, backend } = session;
    clock.advanceTo(0);
    await session.trigger();
    for (const action of actions) {
      if ('watermark' in action) {
        await session.advanceWatermark(action.inputs, action.watermark);
        continue;
      }
      if ('lookup' in action) {
        // A function that a fault has delayed must not see the table change within its commit.
        await backend.quiesce();
        await addRows(action.lookup, action.rows, action);
        continue;
      }
      if ('waitMs' in action) {
        clock.advanceTo(clock.now() + action.waitMs);
      } else if (action.add.length > 0) {
        const { input, file, line } = action;
        // Where events carry their own time, arrival serves only to measure `maxAhead`.
        const arrival = input.time ? realNow : clock.now();
        for (const event of action.add)
          session.send(input, 0, { file, line, data: toStreamRecord(event, input) }, arrival);
        await backend.ingest(input, 0);
      }
      await session.trigger();
    }
  });
}

/** A row takes the place of one from an earlier step, as after a refresh. */
async function addRows(table: LookupTable, values: readonly unknown[], { file, line }: FilePosition): Promise<void> {
  async function* lines(): AsyncGenerator<DecodedLine> {
    yield { file, line, rows: values.flatMap((value) => decodeGiven(value, table.input)) };
  }
  table.rows = new Map([...(table.rows ?? []), ...(await loadLookup(table, lines()))]);
}
