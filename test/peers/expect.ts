import { joinLines, processLines, withoutSteps } from './lines.ts';

/** Beam dates the outputs of a timer for a past time then. Tidemark gives them the time of the call that set it. */
function datedByTheirCalls({ rows, calls }) {
  const reached = new Map();
  const timesOfCalls = calls.map(([key, time]) => {
    reached.set(key, Math.max(reached.get(key) ?? time, time));
    return reached.get(key);
  });
  return rows.map(([step, key, text, time, call]) => {
    const isPast = timesOfCalls[call] > calls[call][1];
    return [step, key, text, isPast ? timesOfCalls[call] : time];
  });
}

/** Flink's unmatched row keeps its own time. Tidemark's has the time at which its range ends, if that is later. */
function unmatchedRows({ join }, rows) {
  return rows
    .filter(([, left, right]) => left === null || right === null)
    .map(([key, left, right, time]) => [key, left, right, time + Math.max(0, right === null ? join.to : -join.from)]);
}

/** SQL says which pairs there are, and the DataStream API's join gives each its time. */
function pairedRows({ rows, pairs }) {
  const timeOf = (left, right) => pairs.find((pair) => pair[1] === left && pair[2] === right)?.[3];
  return rows
    .filter(([, left, right]) => left !== null && right !== null)
    .map(([key, left, right]) => [key, left, right, timeOf(left, right)]);
}

const forJoin = (rows, late) => ({ replay: joinLines(rows), collect: joinLines(rows), late, leftOut: late });

const EXPECTATIONS = {
  // What is late comes from the run with no allowances, since restating moves the watermarks.
  process: (_, { asItIs, stream, batch }) => ({
    replay: processLines(datedByTheirCalls(stream)),
    collect: processLines(withoutSteps(datedByTheirCalls(batch))),
    late: asItIs.late,
    leftOut: [],
  }),
  interval: (scenario, answer) =>
    forJoin([...pairedRows(answer), ...unmatchedRows(scenario, answer.rows)], answer.late),
  temporal: (_, { rows, late }) => forJoin(rows, late),
};

/**
 * What Tidemark must give, from the scenario and the peer's answer alone: the lines of `replay` and of `collect`, the
 * names of the `late` events, and those that are `leftOut` of the batch run.
 */
export const expectationOf = (scenario, answer) => EXPECTATIONS[scenario.kind](scenario, answer);
