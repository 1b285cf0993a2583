import { append } from '../../model/maps.ts';
import type { Operator } from '../../operators/operator.ts';
import { messagesIn, type Plan } from '../../pipeline/plan.ts';
import { BundleOutput } from '../../runtime/bundle-output.ts';
import { encodeOutput, fromOutputRow, type OutputRow } from '../../runtime/output-rows.ts';

interface Transferred extends Pick<BundleOutput, 'setAside' | 'counters'> {
  readonly messages: [stageId: string, section: unknown][];
  readonly outputs: [name: string, rows: OutputRow[]][];
  /** JSON makes null of -Infinity. */
  readonly newest: number | null;
}

/** For the way between threads, where JSON is faster than a structured clone. */
export function packOutput(plan: Plan, output: BundleOutput): string {
  const { outputs, setAside, counters, newest } = output;
  const transferred: Transferred = {
    messages: messagesIn(plan, output).map(([operator, messages]) => [operator.id, operator.encode(messages)]),
    outputs: [...outputs].map(([name, elements]) => [name, elements.map(encodeOutput)]),
    setAside,
    counters,
    newest,
  };
  return JSON.stringify(transferred);
}

export function unpackOutput(plan: Plan, text: string): BundleOutput {
  const { messages, outputs, setAside, counters, newest }: Transferred = JSON.parse(text);
  const result = new BundleOutput();
  for (const [id, section] of messages) {
    const operator = plan.stages.find((stage) => stage.id === id) as Operator;
    result.messages.set(operator, operator.decode(section));
  }
  for (const [name, rows] of outputs) result.outputs.set(name, rows.map(fromOutputRow));
  append(result.setAside, setAside);
  Object.assign(result.counters, counters);
  result.newest = newest ?? -Infinity;
  return result;
}
