import { StateError } from '../../model/errors.ts';
import type { Input, Plan } from '../../pipeline/plan.ts';
import type { Manifest } from '../heads.ts';
import { register } from '../manifest.ts';
import type { StreamDescription } from '../ports.ts';
import type { Runtime } from '../runtime.ts';

export function changedStreamError(input: Input, evidence: string): StateError {
  return new StateError(
    `Input '${input.name}' is not reading the stream that its positions belong to: ${evidence}. Its records are left ` +
      `unread. If the stream was replaced, rename the input and give pipeline() the option { retired: ['${input.name}'] }; ` +
      'open windows are kept.',
  );
}

/** Describes an input's stream, and makes sure that it is the one that the manifest has on record. */
export async function describeStream(runtime: Runtime, input: Input): Promise<StreamDescription> {
  const stream = await runtime.streamOf(input).describe();
  const listed = new Set(stream.shards.map((shard) => shard.id));
  const roots = stream.shards.filter((shard) => !shard.parents.some((id) => listed.has(id))).map((shard) => shard.id);
  const { streams } = await register(runtime, (manifest) => {
    if (input.id in manifest.streams) return undefined;
    refuseRenaming(runtime.plan, manifest, input, stream);
    return { streams: { ...manifest.streams, [input.id]: { identity: stream.identity, roots } } };
  });
  const known = streams[input.id]?.identity;
  if (known !== stream.identity) throw changedStreamError(input, `it was ${known} and is now ${stream.identity}`);
  return stream;
}

/** Positions are stored under the input's name, so under another a retried batch would count twice. */
function refuseRenaming(plan: Plan, { streams, parts }: Manifest, input: Input, { identity }: StreamDescription): void {
  for (const [id, known] of Object.entries(streams)) {
    if (known.identity !== identity || plan.inputs.some((other) => other.id === id)) continue;
    throw new StateError(
      `Input '${input.name}' is bound to the stream of retired input '${parts[id]?.name}', which holds its positions. ` +
        `Its records are left unread. Call it '${parts[id]?.name}' again, and put '${input.name}' in \`retired\` instead.`,
    );
  }
}
