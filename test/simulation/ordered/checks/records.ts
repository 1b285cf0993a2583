// What became of each record. `Lateness` has worked out its shard's watermark, exactly unless the shard was silent.
import { windowsAt } from '../../timed/checks/lateness.ts';
import { expectThat } from '../../timed/checks/panes.ts';

/** Each record with its set-aside record, if it has one. */
function recordsOf({ streams }, input, setAside) {
  const own = setAside.filter((record) => record.input === input.name);
  const bySequence = new Map(own.map((record) => [record.position.sequence, record]));
  expectThat(bySequence.size === own.length, () => `a record of '${input.name}' was set aside twice`);
  return [...streams.get(input.name).records.values()].map((record) => ({
    ...record,
    aside: bySequence.get(record.sequence),
  }));
}

const watermarkIn = ({ reason }) => Date.parse(/the watermark was at (\S+)\. /.exec(reason)?.[1]);

/** The records that count for some step, in the order of their stream. Of an event's copies, one does. */
function countedAmong({ choices }, records) {
  const byId = new Map();
  for (const record of records) {
    const { facts, aside } = record;
    if (facts.flaw || facts.isTooOld || (aside && !aside.partlyCounted)) continue;
    if (!byId.has(facts.id) || aside || choices.hasSeen(facts.token)) byId.set(facts.id, record);
  }
  return records.filter((record) => byId.get(record.facts.id) === record);
}

/** An input's events for the loops. Each counts in the windows that end after its `lateUntil`. */
export function eventsOf(sim, input, setAside) {
  return countedAmong(sim, recordsOf(sim, input, setAside)).map(({ facts, aside }) => {
    const { time, token, key, size, watermark } = facts;
    return { time, value: { token, key, size }, watermark, lateUntil: aside ? watermarkIn(aside) : watermark.least };
  });
}

/** Checks that each record was set aside if and only if it had to be, and that the counters say the same. */
export function checkRecords(sim, setAside, counters) {
  const expected = { read: 0, aggregated: 0, filtered: 0, duplicate: 0, rejected: 0, late: 0 };
  for (const input of sim.blueprint.inputs) {
    const readers = sim.blueprint.stages.filter(({ sources }) => sources.includes(input));
    const records = recordsOf(sim, input, setAside);
    const counted = new Set(countedAmong(sim, records));
    for (const record of records) {
      checkRecord(record, counted.has(record), readers);
      // A heartbeat gives no event to count.
      if (record.facts.flaw === 'skipped') continue;
      expected.read++;
      expected[
        record.aside?.kind ?? (counted.has(record) ? 'aggregated' : record.facts.flaw ? 'filtered' : 'duplicate')
      ]++;
    }
  }
  // The copy of an unwanted event is a duplicate, or is filtered if it comes when its id has been forgotten.
  const summed = ({ read, aggregated, filtered, duplicate, rejected, late }) =>
    JSON.stringify({ read, aggregated, dropped: filtered + duplicate, rejected, late });
  expectThat(
    summed(counters) === summed(expected),
    () => `the counters are ${summed(counters)}, not ${summed(expected)}`,
  );
}

function checkRecord({ facts, data, arrival, aside }, isCounted, readers) {
  const fate = () => `${data} (arrived at ${arrival}) was ${aside ? `set aside: ${aside.reason}` : 'not set aside'}`;
  expectThat(!aside || aside.payload === data.toString(), fate);
  if (facts.isTooOld) return expectThat(aside?.kind === 'late', fate);
  if (facts.flaw) return expectThat(aside?.kind === { garbage: 'rejected', bad: 'rejected' }[facts.flaw], fate);

  const ends = readers.flatMap((stage) => windowsAt(stage, facts.time)).map(({ end }) => end);
  const { least, most } = facts.watermark;
  const judged = () => `${fate()} Its shard's watermark was from ${least} to ${most}`;
  if (!aside) return expectThat(!isCounted || least < Math.min(...ends), judged);
  const watermark = watermarkIn(aside);
  // A record that counts for nothing may wait unread while its shard is raised further, so only its outcome is bound.
  const isRight = least <= watermark && ends.every((end) => end > watermark || end <= most);
  expectThat(aside.kind === 'late' && isRight, judged);
  expectThat(Math.min(...ends) <= watermark && watermark < Math.max(...ends) === Boolean(aside.partlyCounted), judged);
  expectThat(isCounted === Boolean(aside.partlyCounted), () => `${fate()} Its copy was counted too`);
}
