import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TestEnvironment } from 'jest-environment-node';

/**
 * Holds a test file's scratch folders. An `afterAll` cannot remove them: hooks run in the order declared, so it would
 * come before those that stop the servers writing there.
 */
export default class WithScratch extends TestEnvironment {
  #root;

  async setup() {
    await super.setup();
    this.#root = await mkdtemp(join(tmpdir(), 'tidemark-test-'));
    this.global.SCRATCH_ROOT = this.#root;
  }

  async teardown() {
    await super.teardown();
    // A killed server's own children can outlive it by a moment.
    if (this.#root) await rm(this.#root, { recursive: true, force: true, maxRetries: 5 });
  }
}
