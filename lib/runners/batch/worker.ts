import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../model/errors.ts';
import { setRows } from '../../pipeline/lookup-rows.ts';
import type { Input } from '../../runtime/graph.ts';
import { withTimes } from './input-settings.ts';
import { processRange } from './ranges.ts';
import { packOutput } from './transfer.ts';
import { printWarnings } from './warnings.ts';
import type { Recipe, Reply, Task } from './worker-pool.ts';

printWarnings();
const { module, args, times, lookups } = workerData as Recipe;
const { default: exported } = await import(module);
const { plan } = withTimes(args ? exported(...args) : exported, times);
setRows(plan, lookups);
const reply = (message: Reply): void => parentPort?.postMessage(message);

let queue = Promise.resolve();
parentPort?.on('message', ({ inputId, arrival, range }: Task) => {
  const input = plan.inputs.find(({ id }) => id === inputId) as Input;
  queue = queue
    .then(() => processRange({ plan, input, arrival }, range))
    .then(({ result, lines }) => reply({ packed: packOutput(plan, result), lines }))
    .catch((error) => reply({ error: messageOf(error) }));
});
reply({ ready: true });
