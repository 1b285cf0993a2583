/** beam/Program.java has the same actions for Beam. */
const ACTIONS = {
  /** The sum depends on the order of the calls. */
  mix({ context }) {
    context.state.sum = (context.state.sum * 31 + context.time) % 1009;
  },
  emit: ({ context, cause, outputs }) =>
    outputs.push([context.key, `${cause}@${context.time} sum ${context.state.sum}`]),
  /** Each event gives its key the fuel for one timer to set another, so that every chain of timers ends. */
  set({ context, isTimer }, tag, delayMs) {
    if (isTimer && context.state.fuel === 0) return;
    if (isTimer) context.state.fuel--;
    context.setTimer(tag, context.time + delayMs);
  },
  unset: ({ context }, tag) => context.clearTimer(tag),
  clear: ({ context }) => context.clear(),
  ifOdd: (call, then, otherwise) => perform(call, call.context.state.sum % 2 === 1 ? then : otherwise),
};

function perform(call, actions) {
  for (const [verb, ...operands] of actions) ACTIONS[verb](call, ...operands);
  return call.outputs;
}

/** A program lists the actions for each kind of event, and for each timer's tag. Gives a definition for `process`. */
export const toDefinition = ({ onEvent, onTimer }) => ({
  state: () => ({ sum: 0, fuel: 0 }),
  onEvent({ name, kind }, context) {
    context.state.fuel++;
    return perform({ context, cause: name, isTimer: false, outputs: [] }, onEvent[kind]);
  },
  onTimer: (tag, context) => perform({ context, cause: tag, isTimer: true, outputs: [] }, onTimer[tag]),
});
