/**
 * What the docs leave to the engine, as the steps' callbacks saw it: which copy of an event counts, the order of
 * another step's rows within a millisecond, and how far silence had raised a watermark. The loops follow these choices,
 * and every row must then agree with them.
 */
export class Choices {
  /** By stage, then by token: how many had been seen before it. */
  #places = new Map();
  #seen = new Set();
  #times = new Map();

  seeEvent(stage, token) {
    this.#place(stage, token);
  }

  seeRow(stage, { left, right, main, side = [], tokens = [] }, time) {
    for (const token of [left, main, ...tokens]) this.#seen.add(token);
    for (const token of [right, ...side]) if (token) this.#place(stage, token);
    if (main) this.#times.set(`${stage.name} ${main}`, time);
  }

  hasSeen(token) {
    return this.#seen.has(token);
  }

  /** One that was never seen goes first: it is a right that another of its millisecond replaced. */
  placeOf(stage, token) {
    return this.#places.get(stage)?.get(token) ?? -1;
  }

  timeOfMain(stage, token) {
    return this.#times.get(`${stage.name} ${token}`);
  }

  #place(stage, token) {
    this.#seen.add(token);
    if (!this.#places.has(stage)) this.#places.set(stage, new Map());
    const places = this.#places.get(stage);
    if (!places.has(token)) places.set(token, places.size);
  }
}
