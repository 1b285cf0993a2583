/** Runs `task` on each thing, `lanes` at a time. After a failure it starts no more, and throws once the rest end. */
export async function inLanes<T>(things: Iterable<T>, lanes: number, task: (thing: T) => Promise<void>): Promise<void> {
  const waiting = [...things].values();
  const errors: unknown[] = [];
  async function lane(): Promise<void> {
    for (const thing of waiting) {
      if (errors.length > 0) return;
      await task(thing).catch((error) => errors.push(error));
    }
  }
  await Promise.all(Array.from({ length: lanes }, lane));
  if (errors.length > 0) throw errors[0];
}
