import { pipeline } from 'tidemark';
import * as z from 'zod/mini';

const Signup = z.object({ email: z.email(), plan: z.enum(['free', 'paid']) });

/** Valid records go to one output. Invalid ones go to another, whole and with the reason. */
export default pipeline('signups', (p) => {
  p.input('signups', { schema: Signup }).output('valid');
  p.setAside()
    .map(({ payload, reason }) => ({ payload, reason }))
    .output('invalid');
});
