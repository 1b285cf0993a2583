import { mkdirSync, readdirSync } from 'node:fs';
import { execute, scratch } from './cli.ts';

const { path } = scratch();

test.each([
  ['outlasts the hooks that stop servers, and is then removed', 'writes', '1 passed'],
  ['is removed when every test of its file is skipped', 'none', '1 skipped'],
])('a scratch folder %s', async (_title, name, outcome) => {
  mkdirSync(path(name));
  const options = [
    '--testMatch=**/scratch.fixture.ts',
    `--testNamePattern=${name}`,
    `--cacheDirectory=${path('cache')}`,
  ];
  const { status, stderr } = await execute('npm', ['run', '--silent', 'jest', '--', ...options], {
    env: { TMPDIR: path(name) },
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining(outcome) });
  expect(readdirSync(path(name)).filter((entry) => entry.startsWith('tidemark-'))).toEqual([]);
});
