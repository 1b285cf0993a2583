import { runSeeds, UNCOMPRESSED } from './variants.ts';

// Fewer than one seed in a thousand meets each of these.
test.each([
  ['a dedupe reads few of the events that it has put off for one commit', 284394173],
  ['a bad event after a dedupe is rejected when good ones go only to other partitions', 284393505],
  ['a shard of bad events, read one at a time by new instances, keeps up', 284394283],
  ['new instances do not read the entries of one slow pass over and over', 284392608],
  ['a partition sends its backlog to a slow sink in one turn', 698927553],
  ['one small entry does not make a partition read the large ones of all its producers', 698927732],
  ['a new instance goes on through the empty pages of an unused shard where the last stopped', 698928833],
  ['a bad event that is the last of its input is rejected by the next new instance', 698929270],
  ['a partition with a hundred producers and short commits works off its backlog', 415652811],
  ['an instance that opens a hundred shards describes their stream once a second', 415654839],
  ['a partition with fifteen producers works off its backlog beside slow lookups', 415656380],
  ['the children of a silent shard are not waited for anew', 415656399],
  ['a bad event before a day of empty pages is judged by the tip of its shard', 415656985],
  ['a run that loses a commit keeps the entries of the pass', 202956090],
  ['a partition that commits several times in a round does not favour its own log', 202956361],
  ['the last partition that a round sweeps is swept whole', 202956524],
  ['what gathered behind a failing load goes straight after it', 202956590],
  ["a stride counts each of a key's sessions", 202957436],
  ['bad panes are rejected at once when a later one passes in the same commit', 202957090],
  ['a shard of bad events is not searched for a good one while another shard has some', 781129097],
  ["a partition's small entries say nothing of the size of a shard's", 720922310],
  ['a stride counts the copies that sliding windows make', 720924129],
])('%s', async (_, seed) => {
  const { passed, failures } = await runSeeds('timed', seed, 1, UNCOMPRESSED);
  expect({ passed, failures }).toEqual({ passed: 1, failures: [] });
});

test.each([
  ['a run that loses a delivery to one that is ending does not end too', 706025565],
  ["an ordered step reads no more waiting elements ahead than suit its commit's bytes", 706025880],
  ['a delivery gets time beside slow callbacks', 185727480],
])('%s', async (_, seed) => {
  const { passed, failures } = await runSeeds('ordered', seed, 1, UNCOMPRESSED);
  expect({ passed, failures }).toEqual({ passed: 1, failures: [] });
});
