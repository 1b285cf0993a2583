import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beamVersion, buildDriver } from '../beam/run-beam.ts';
import { asItIs, inOneBundle, restated } from './restate.ts';
import { PEERS } from './scenario.ts';

const BEAM = fileURLToPath(new URL('beam', import.meta.url));
const FLINK = fileURLToPath(new URL('flink', import.meta.url));
const FLINK_POM = join(FLINK, 'pom.xml');

export const versions = () => ({
  Beam: beamVersion(),
  Flink: /<flink.version>(.+?)</.exec(readFileSync(FLINK_POM, 'utf8'))[1],
});

/** One JVM takes all the requests. */
function ask(peer, classPath, requests) {
  const flags = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', classPath];
  const { stdout, status, error } = spawnSync('java', [...flags, 'Driver'], {
    input: requests.map((request) => `${JSON.stringify(request)}\n`).join(''),
    stdio: ['pipe', 'pipe', 'inherit'],
    encoding: 'utf8',
    maxBuffer: Infinity,
  });
  const answers = (stdout ?? '').split('\n').filter(Boolean);
  if (status === 0 && answers.length === requests.length) return answers.map((line) => JSON.parse(line));
  throw new Error(`${peer}'s driver gave ${answers.length} of ${requests.length} answers. Its own error is above.`, {
    cause: error,
  });
}

const RUN = {
  Beam(scenarios) {
    const requests = scenarios.flatMap((each) => [asItIs(each), restated(each), restated(inOneBundle(each))]);
    const answers = ask('Beam', buildDriver(BEAM), requests);
    return scenarios.map((_, i) => ({ asItIs: answers[3 * i], stream: answers[3 * i + 1], batch: answers[3 * i + 2] }));
  },
  Flink: (scenarios) => ask('Flink', buildDriver(FLINK, FLINK_POM), scenarios),
};

/** Gives `{ scenario, answer }` for each scenario. Beam runs first, and then Flink. */
export function runPeers(scenarios) {
  return Object.entries(RUN).flatMap(([peer, run]) => {
    const own = scenarios.filter(({ kind }) => PEERS[kind] === peer);
    return own.length === 0 ? [] : run(own).map((answer, i) => ({ scenario: own[i], answer }));
  });
}
