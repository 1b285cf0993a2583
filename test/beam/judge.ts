import { contentsOf, finalPanes } from './downstream.ts';
import { expectationOf } from './expect.ts';
import { linesOf } from './scenario.ts';

const ofGrouping = ({ panes }, grouping) => panes.filter((pane) => pane.grouping === grouping);

/** Tidemark's answer, in the lines that an expectation is written in. */
const ASPECTS = {
  first: (ours) => linesOf(ofGrouping(ours, 1)),
  second: (ours) => linesOf(ofGrouping(ours, 2)),
  endings: (ours) => contentsOf(finalPanes(ofGrouping(ours, 2))),
  /** The events that are reported as late and not counted at all. */
  dropped: ({ late }) =>
    late
      .filter(({ input, partlyCounted }) => input !== undefined && !partlyCounted)
      .map(({ payload }) => `dropped event ${JSON.parse(payload).name}`),
};

/** Gives `problems`, which is empty if the two agree, and the deliberate `differences` that were allowed for. */
export function judge(scenario, beam, ours) {
  const expected = expectationOf(scenario, beam);
  return { problems: problemsWith(expected, beam, ours), differences: expected.differences };
}

function problemsWith({ refusals, lines }, beam, ours) {
  if (ours.refused !== undefined && refusals?.some((message) => message.test(ours.refused))) return [];
  if (!lines || !ours.panes) {
    const outcome = ({ refused, failed }) => refused ?? failed ?? 'ran it';
    const wanted = refusals ? `a refusal, ${refusals.join(' or ')}` : 'that both run it';
    return [`Expected: ${wanted}`, `Beam: ${outcome(beam)}`, `Tidemark: ${outcome(ours)}`];
  }
  return [
    ...Object.entries(lines).flatMap(([aspect, expected]) => mismatches(expected, ASPECTS[aspect](ours))),
    ...ours.rejected.map(({ reason }) => `Tidemark rejected something: ${reason}`),
  ];
}

export function mismatches(beamLines, ourLines, peer = 'Beam') {
  const onlyOurs = [...ourLines];
  const onlyBeam = [];
  for (const line of beamLines) {
    if (onlyOurs.includes(line)) onlyOurs.splice(onlyOurs.indexOf(line), 1);
    else onlyBeam.push(line);
  }
  const label = `only ${peer}:`.padEnd('only Tidemark:'.length);
  return [...onlyBeam.map((line) => `${label} ${line}`), ...onlyOurs.map((line) => `only Tidemark: ${line}`)];
}
