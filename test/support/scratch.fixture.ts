// Run by scratch.test.ts. Like the suites with a server, it asks for the folder before it declares its teardown.
import { scratch } from './cli.ts';

const files = scratch();

afterAll(() => expect(files.read('log')).toBe('written'));

test('writes', () => {
  files.write('log', 'written');
  expect(files.read('log')).toBe('written');
});
