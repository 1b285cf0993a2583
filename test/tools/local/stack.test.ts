import { execute } from '../../support/cli.ts';

test('the demo gets on-time and late panes through serverless-offline and both emulators', async () => {
  const { status, stdout, stderr } = await execute(process.execPath, ['scripts/run-ts.mjs', 'examples/demo.ts']);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.match(/^ {2}on-time /gm)).toHaveLength(12);
  expect(stdout).toMatch(/^ {2}late /m);
  expect(stdout).toContain('equals a batch run of their 600 visits');
});
