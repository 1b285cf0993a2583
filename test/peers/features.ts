import { processLines } from './lines.ts';
import { eventsOf } from './scenario.ts';

const isTimer = ([, , cause]) => !/\d/.test(cause);

function ofProcess(_, { asItIs, stream }) {
  const sorted = ({ rows }) => String(processLines(rows).sort());
  const lastTimes = new Map();
  const steps = stream.calls.map(([key, time]) => {
    const step = time - lastTimes.get(key);
    lastTimes.set(key, time);
    return step;
  });
  return {
    'late events': asItIs.late.length > 0,
    'timers that fire': stream.calls.some(isTimer),
    'timers for a past time': steps.some((step) => step < 0),
    'calls in one millisecond': steps.includes(0),
    ...Object.fromEntries(stream.happenings.map((name) => [name, true])),
    'the same answer from Beam with no allowances': sorted(asItIs) === sorted(stream),
  };
}

/** Right's time minus left's, for each pair of one key that is not late. */
function gapsIn(scenario, late) {
  const [lefts, rights] = ['left', 'right'].map((side) =>
    eventsOf(scenario, side).filter(({ name }) => !late.includes(name)),
  );
  const canMeet = (left, right) => scenario.join.isShared || left.key === right.key;
  return lefts.flatMap((left) => rights.filter((right) => canMeet(left, right)).map(({ time }) => time - left.time));
}

function ofJoin(scenario, { rows, late }) {
  const { type, from, to, within, isShared } = scenario.join;
  const gaps = gapsIn(scenario, late);
  const [least, most] = type ? [from, to] : [-(within ?? Infinity), 0];
  return {
    [`type ${type}`]: type !== undefined,
    'a negative bound': from < 0,
    'a right that serves every key': isShared,
    within: within !== undefined,
    'late events': late.length > 0,
    pairs: rows.some((row) => !row.includes(null)),
    'rows with null': rows.some((row) => row.includes(null)),
    'two events exactly a bound apart': gaps.includes(least) || gaps.includes(most),
    'two events 1 ms outside a bound': gaps.includes(least - 1) || gaps.includes(most + 1),
  };
}

/** What a scenario exercised, by the peer's answer. A run prints the counts, so that a weak generator would show. */
export function featuresOf({ scenario, answer }) {
  const features = (scenario.kind === 'process' ? ofProcess : ofJoin)(scenario, answer);
  return Object.keys(features).filter((name) => features[name]);
}
