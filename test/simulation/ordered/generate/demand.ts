// Limits that are scaled down make a partition slow, and no bound holds for more traffic than it can take.

/** A commit reads the heads, logs and pages, writes, and replaces its head. */
const CALLS_PER_COMMIT = 6;
/** The rest is for working off a backlog. */
const MOST_BUSY = 1 / 2;

/** Whether commits of `slots` pieces of work can keep up, by a rough count of what each step takes and gives. */
export function canKeepUp({ inputs, stages, partitions }, world, { slots }) {
  const perMs = new Map(
    inputs.map((input, index) => {
      const live = world.inputs[index].devices.filter(({ role }) => role === 'live' || role === 'skewed');
      return [input, (1 + world.stragglerRate) * sum(live.map(({ gapMs }) => 1.6 / gapMs))];
    }),
  );
  let workPerMs = 0;
  for (const stage of stages) {
    const [left, right = 0] = stage.sources.map((source) => perMs.get(source));
    const { sizeMs, everyMs = sizeMs } = stage.windows;
    const keys = { one: 1, none: 1, parity: 2 }[stage.keyings[0]] ?? world.keys;
    const given = {
      process: 1.5 * (left + right),
      intervalJoin: (left + right + (left * right * (stage.to - stage.from)) / keys) / 2,
      asOfJoin: left,
      withSide: (left * sizeMs) / everyMs,
      group: keys / everyMs,
    }[stage.kind];
    perMs.set(stage, given);
    const copies = stage.isShared || stage.kind === 'withSide' ? partitions : 1;
    // An element is stored to wait, and then taken.
    workPerMs += (2 * (left + copies * right) * sizeMs) / everyMs + given;
  }
  const commitMs = CALLS_PER_COMMIT * world.tableMs + (stages.some(({ looksUp }) => looksUp) ? world.lookupMs : 0);
  return (workPerMs * commitMs) / slots <= MOST_BUSY;
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
