import { basename } from 'node:path';
import { toJson } from '../../formats/json.ts';
import { shortened, TidemarkError } from '../../model/errors.ts';
import { entry } from '../../model/maps.ts';
import type { Plan } from '../../pipeline/plan.ts';
import type { ReplayConsumer } from '../../runners/replay/session.ts';
import { Snapshot } from '../../runners/streaming/state/snapshot.ts';
import { idPart } from '../../runtime/ids.ts';
import type { Outgoing } from '../../runtime/output-rows.ts';
import type { Answer, Status } from '../status/status.ts';
import { survey } from '../status/survey.ts';
import { counted } from '../status/words.ts';
import { History } from './history.ts';
import { renderPage } from './page.ts';
import type { SeenFiring } from './picture.ts';

const RESULTS_AT_ONCE = 20;

/** Watches a replay, and draws it as the live page would have. */
export class Recorder {
  readonly #plan: Plan;
  readonly #place: string;
  readonly #history: History;
  /** What has been delivered since the trigger function last ended. */
  readonly #firings = new Map<string, Omit<SeenFiring, 'at' | 'elements'> & { elements: number }>();
  #results: [output: string, element: Outgoing][] = [];
  #status: Status | undefined;

  constructor(plan: Plan, files: readonly string[]) {
    this.#plan = plan;
    this.#place = `a replay of ${files.length === 1 ? basename(files[0] ?? '') : counted(files.length, 'file')}`;
    this.#history = new History(plan, 'spread');
  }

  /** Gives a consumer that passes everything on to `consumer`. */
  around(consumer: ReplayConsumer): ReplayConsumer {
    return {
      onElements: (output, elements) => {
        this.#seeElements(output, elements);
        return consumer.onElements(output, elements);
      },
      onSetAside: (records) => {
        for (const record of records) this.#history.seeSetAside(record);
        return consumer.onSetAside(records);
      },
      onTriggered: async (table, clock) => {
        this.#flush(clock.now());
        this.#history.seeHeads(await Snapshot.read(table), clock.now());
      },
      onEnded: async (table, clock) => {
        const now = Number.isFinite(clock.now()) ? clock.now() : 0;
        this.#flush(now);
        const subject = { plan: this.#plan, table, clock: { now: () => now, sleep: clock.sleep }, streamOf: noStream };
        this.#status = (await survey(subject)).status;
      },
    };
  }

  page(): Promise<string> {
    const status = this.#status;
    if (!status) throw new TidemarkError('The replay did not end, so there is nothing to draw.');
    const { rejected, late, rejectedPanes } = status.counts;
    const outline = { place: this.#place, refreshMs: null, isTroubled: rejected + late + rejectedPanes > 0 };
    return renderPage({ ...this.#history.past(), ...outline, status, answers: [summaryOf(status)] });
  }

  #seeElements(output: string, elements: readonly Outgoing[]): void {
    const { name, stages } = this.#plan;
    for (const stage of stages.filter(({ ordering }) => !ordering)) {
      const prefix = `${idPart(name)}/${idPart(stage.name)}/`;
      for (const { id, window, pane } of elements) {
        if (!id.startsWith(prefix)) continue;
        const firing = { stage: stage.id, ...window, timing: pane.timing };
        entry(this.#firings, Object.values(firing).join(' '), () => ({ ...firing, elements: 0 })).elements++;
      }
    }
    const newest = elements.slice(-RESULTS_AT_ONCE).map((element): [string, Outgoing] => [output, element]);
    this.#results = [...this.#results, ...newest].slice(-RESULTS_AT_ONCE);
  }

  #flush(at: number): void {
    for (const firing of this.#firings.values()) this.#history.seeFiring({ ...firing, at });
    this.#firings.clear();
    for (const [output, { window, pane, key, value }] of this.#results.splice(0)) {
      const texts = { key: key === undefined ? '' : shortened(toJson(key), 160), value: shortened(toJson(value), 160) };
      this.#history.seeResult({ at, output, ...window, timing: pane.timing, ...texts });
    }
  }
}

function noStream(): never {
  throw new TidemarkError('The replay has ended.');
}

function summaryOf({ counts: { read, rejected, late, emitted, rejectedPanes } }: Status): Answer {
  const text = `The replay read ${counted(read, 'record')} and gave ${counted(emitted, 'result')}.`;
  if (rejected + late + rejectedPanes === 0)
    return { code: 'nothing-waits', text: `${text} No record was rejected or too late.` };
  const kinds = Object.entries({ rejected, late }).flatMap(([kind, count]) =>
    count > 0 ? counted(count, `${kind} record`) : [],
  );
  if (rejectedPanes > 0) kinds.push(`${counted(rejectedPanes, 'element')} that failed in or after a step`);
  return {
    code: late > 0 ? 'late' : 'rejected',
    text: `${text} It set aside ${kinds.join(' and ')}.`,
    wayOut: 'The reasons are at the foot of the page.',
  };
}
