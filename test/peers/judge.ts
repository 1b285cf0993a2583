import { isDeepStrictEqual } from 'node:util';
import { mismatches } from '../beam/judge.ts';
import { DIFFERENCES } from './differences.ts';
import { expectationOf } from './expect.ts';
import { briefly, ourLines, withoutSteps } from './lines.ts';
import { collected, replayed } from './run-tidemark.ts';
import { PEERS } from './scenario.ts';

/** Runs Tidemark, and gives the ways in which it departs from the peer. Only tests of the comparison give `toRun`. */
export async function problemsWith({ scenario, answer }, toRun = scenario) {
  const expected = expectationOf(scenario, answer);
  const stream = await replayed(toRun);
  const batch = await collected(toRun, expected.leftOut);
  const ours = {
    replay: ourLines(scenario, stream.rows),
    collect: ourLines(scenario, withoutSteps(batch)),
    late: stream.late,
  };
  return [
    ...Object.entries(ours).flatMap(([aspect, lines]) =>
      mismatches(expected[aspect], lines, PEERS[scenario.kind]).map((line) => `${aspect}, ${line}`),
    ),
    ...stream.rejected.map((reason) => `Tidemark rejected something: ${reason}`),
  ];
}

/** For one of differences.ts: both sides must give exactly what it says, in order. */
export async function problemsWithDifference({ scenario, answer }) {
  const { kind, peer, ours } = DIFFERENCES.find(({ name }) => name === scenario.name);
  const sides = [
    [PEERS[kind], peer, briefly(kind, answer.asItIs ?? answer)],
    ['Tidemark', ours, briefly(kind, await replayed(scenario))],
  ];
  return sides
    .filter(([, stated, given]) => !isDeepStrictEqual(stated, given))
    .map(([side, stated, given]) => `${side} gave [${given.join('; ')}], and not [${stated.join('; ')}]`);
}
