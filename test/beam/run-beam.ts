import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { restate } from './restate.ts';
import { stepsOf } from './scenario.ts';

const DRIVER = fileURLToPath(new URL('driver', import.meta.url));
const LIST_JARS = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:build-classpath';

export const beamVersion = () => /<beam.version>(.+?)</.exec(readFileSync(join(DRIVER, 'pom.xml'), 'utf8'))[1];

function runTool(tool, args, cwd) {
  try {
    execFileSync(tool, args, { cwd, stdio: ['ignore', 2, 2] });
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    throw new Error(`The comparison needs ${tool}, which is not on the PATH. Install JDK 17 and Maven.`);
  }
}

/** Fetches what `pom` lists, which by default is Beam, and compiles the driver in `folder`. Gives the class path. */
export function buildDriver(folder = DRIVER, pom = join(DRIVER, 'pom.xml')) {
  const list = join(folder, 'target/jars.txt');
  runTool('mvn', ['--batch-mode', '--quiet', '--file', pom, LIST_JARS, `-Dmdep.outputFile=${list}`], folder);
  const jars = readFileSync(list, 'utf8');
  const sources = readdirSync(folder).filter((name) => name.endsWith('.java'));
  runTool('javac', ['-proc:none', '-nowarn', '-cp', jars, '-d', 'target/classes', ...sources], folder);
  return `${join(folder, 'target/classes')}${delimiter}${jars}`;
}

/** Yields Beam's answer to each scenario, in order, with panes as rows. */
export async function* runBeam(scenarios) {
  const flags = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', buildDriver()];
  const java = spawn('java', [...flags, 'Driver'], { stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(java, 'close');
  // A driver that stops reading is reported below, with the scenario it stopped at.
  java.stdin.on('error', () => {});
  java.stdin.end(
    scenarios.map((each) => `${JSON.stringify({ ...restate(each).restated, steps: stepsOf(each) })}\n`).join(''),
  );
  let answered = 0;
  try {
    for await (const line of createInterface({ input: java.stdout }))
      yield { scenario: scenarios[answered++], beam: JSON.parse(line) };
  } finally {
    java.kill();
    await closed;
  }
  if (answered < scenarios.length)
    throw new Error(`Beam's driver stopped at seed ${scenarios[answered].seed}. Its own error is above.`);
}
