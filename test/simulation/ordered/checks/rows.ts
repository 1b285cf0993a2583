// Holds what each step delivered and set aside to what the loops give.
import { expectThat } from '../../timed/checks/panes.ts';
import { ASIDE } from '../generate/blueprint.ts';
import { textOf } from './expected.ts';

const isOfCallback = ({ reason }) => /^on(Event|Timer)/.test(reason);
const ofStep = (setAside, { name }) => setAside.filter(({ position }) => position.step === name);

export function textOfDelivered(element) {
  element.text ??= textOf(element.value);
  return element.text;
}

/** The times of the rows that the step's `mapBatch` rejected. */
export const rejectedTimes = (setAside, stage) =>
  ofStep(setAside, stage)
    .filter((record) => !isOfCallback(record))
    .map(({ time }) => time);

/** Those of `texts` that are left when each of `others` has taken one equal to it. */
export function without(texts, others, nameOf = (text) => text) {
  const counts = new Map();
  for (const other of others) counts.set(other, (counts.get(other) ?? 0) + 1);
  return texts.filter((text) => {
    const count = counts.get(nameOf(text)) ?? 0;
    counts.set(nameOf(text), count - 1);
    return count <= 0;
  });
}

function expectSame(what, actual, expected, isOver) {
  const [extra, missing] = [without(actual, expected).sort(), without(expected, actual).sort()];
  const some = (texts) => `${texts.length} (${texts.slice(0, 2).join(' ').slice(0, 600)})`;
  expectThat(
    extra.length === 0 && (!isOver || missing.length === 0),
    () => `${what}: ${some(extra)} too many, and ${some(missing)} missing`,
  );
}

/** Until the run `isOver`, some may be still to come. */
export function checkRows({ sinks }, expected, setAside, isOver) {
  for (const { kind, reason, input, position } of setAside) {
    const isRight =
      input || (position.step && kind === 'rejected' && /the machine refuses|the lookup failed/.test(reason));
    expectThat(isRight, () => `a row of ${JSON.stringify(position)} was set aside as ${kind}: ${reason}`);
  }
  for (const [stage, { rows, failed }] of expected) {
    const good = rows.filter(({ isBad }) => !isBad).map(({ text }) => text);
    expectSame(`the rows of '${stage.name}'`, sinks.get(stage.name).elements.map(textOfDelivered), good, isOver);
    const badTimes = rows.filter(({ isBad }) => isBad).map(({ time }) => time);
    expectSame(`the times of the rejected rows of '${stage.name}'`, rejectedTimes(setAside, stage), badTimes, isOver);
    const calls = ofStep(setAside, stage)
      .filter(isOfCallback)
      .map(({ position, time }) => `${position.key} ${time}`);
    const failedCalls = failed.map(({ key, time }) => `${JSON.stringify(key)} ${time}`);
    expectSame(`the calls of '${stage.name}' that were set aside`, calls, failedCalls, isOver);
  }
  const shown = sinks.get(ASIDE)?.elements.map(({ value }) => JSON.stringify(value.record));
  if (shown)
    expectSame(
      'the rows of p.setAside()',
      shown,
      setAside.map((record) => JSON.stringify(record)),
      isOver,
    );
}
