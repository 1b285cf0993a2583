import { SPOILS_MERGE, SPOILS_PANE } from './blueprint.ts';

export const STALE_BY_MS = 3 * 86_400_000;
const STUCK_AT = Date.UTC(2020, 0, 1);
const MAX_STRAGGLE_MS = 50_000;
const MAX_RESEND_MS = 10_000;

/** The devices that write to one input's stream. */
export class Traffic {
  #sim;
  #input;
  #stream;
  #devices;
  #count = 0;

  constructor(sim, input, stream, { devices }) {
    this.#sim = sim;
    this.#input = input;
    this.#stream = stream;
    this.#devices = devices;
  }

  start() {
    const devices = this.#devices;
    // Without maxBehind, nothing tells a shard that has only had wrong times from a backfill.
    const needsGoodStart = !this.#input.maxBehindMs && devices.some(({ role }) => role === 'stuck');
    for (const device of devices) {
      const { role, startsWell } = device;
      if (needsGoodStart || (startsWell && ['stuck', 'garbage', 'heartbeat'].includes(role)))
        this.#send(device, this.#event(device, 0));
      if (role !== 'silent') this.#sendLater(device);
    }
  }

  #sendLater(device) {
    const { loop, random, world } = this.#sim;
    const at = loop.now + random.between(device.gapMs / 4, device.gapMs);
    const isPaused = at > world.history?.until && at < world.startAt;
    loop.at(isPaused ? world.startAt : at, () => {
      const hasFaded = ['fading', 'stale'].includes(device.role) && loop.now > device.fadesAt && device.hasSent;
      if (this.#sim.trafficEndedAt <= loop.now || hasFaded) return;
      device.hasSent = true;
      this.#sim.faults.note(`${device.role} device`);
      this.#act(device);
      this.#sendLater(device);
    });
  }

  #act(device) {
    const { loop, random, world, faults } = this.#sim;
    // A bad element is told from an outage by what succeeds after it, so good ones must follow the last.
    const mayBeBad = loop.now < faults.endAt + 15_000;
    switch (device.role) {
      case 'stuck':
        return this.#send(device, { ...this.#event(device, 0), time: STUCK_AT + 2 * this.#count });
      case 'stale':
        return this.#send(device, this.#event(device, STALE_BY_MS));
      case 'heartbeat':
        return this.#append(device, '{"isHeartbeat":true}', { flaw: 'skipped' });
      case 'garbage':
        return this.#sendGarbage(device);
      case 'bad':
        return mayBeBad && this.#send(device, { ...this.#event(device, 0), flaw: 'bad' });
    }
    const ageMs = device.skewMs + random.between(0, this.#input.maxDelayMs - 2);
    this.#send(device, this.#event(device, ageMs));
    if (random.chance(world.stragglerRate))
      this.#send(device, this.#event(device, ageMs + random.between(0, MAX_STRAGGLE_MS)));
    if (!mayBeBad || device.role === 'fading' || !random.chance(world.flawRate)) return;
    // On its own, a while later, so that it may be alone in its batch.
    loop.at(loop.now + random.between(0, device.gapMs / 4), () => this.#sendFlawed(device));
  }

  #sendFlawed(device) {
    const { random, trafficEndedAt, loop } = this.#sim;
    if (trafficEndedAt <= loop.now) return;
    const event = this.#event(device, device.skewMs);
    const flaw = random.pick(['bad', 'bad', 'unwanted', 'garbage', SPOILS_PANE, SPOILS_MERGE]);
    if (flaw === SPOILS_PANE) this.#sim.lastBadPaneAt = loop.now + device.skewMs;
    if (flaw === 'garbage') this.#sendGarbage(device);
    else this.#send(device, flaw.length === 1 ? { ...event, mark: flaw } : { ...event, flaw });
  }

  #sendGarbage(device) {
    const { random, loop } = this.#sim;
    const text = random.pick(['{"torn":', '{"time":"soon"}', JSON.stringify({ time: loop.now + 86_400_000 })]);
    this.#append(device, text, { flaw: 'garbage' });
  }

  #event(device, ageMs) {
    const { random, world } = this.#sim;
    const time = this.#timeOf(device, ageMs);
    const id = `${this.#input.name}.${this.#count++}`;
    return { id, device: device.hash, time, key: `k${random.between(1, world.keys)}`, size: random.between(1, 2) };
  }

  #timeOf(device, ageMs) {
    const { loop, random, world } = this.#sim;
    // Coarse times tie with each other and with timers, and fall on both sides of the ends of windows and ranges.
    if (world.grainMs) return world.grainMs * Math.ceil((loop.now - ageMs) / world.grainMs) - random.pick([0, 0, 1]);
    // Even, and new for the device, so that no event passes for a copy under the dedupe by device.
    let time = 2 * Math.ceil((loop.now - ageMs) / 2);
    device.times ??= new Set();
    while (device.times.has(time)) time += 2;
    device.times.add(time);
    return time;
  }

  #send(device, { mark = '', ...event }) {
    const { loop, random } = this.#sim;
    const append = (token) => this.#append(device, JSON.stringify({ ...event, token }), { ...event, token });
    append(`<${event.id}>${mark}`);
    const isRecent = loop.now - event.time < 2 * MAX_STRAGGLE_MS;
    if (!this.#input.dedupe || !isRecent || !random.chance(event.flaw ? 0.6 : 0.2)) return;
    loop.at(loop.now + random.pick([0, random.between(0, MAX_RESEND_MS)]), () => {
      if (this.#sim.trafficEndedAt > loop.now && this.#sim.faults.note('copy')) append(`<${event.id} again>${mark}`);
    });
  }

  #append(device, text, facts) {
    const record = { arrival: this.#sim.loop.now, partitionKey: 'p', data: Buffer.from(text), facts };
    const shard = this.#stream.append(device.hash, record);
    this.#sim.lateness.judge(this.#input, shard, record);
    this.#sim.progress.seeRecord(this.#input, record);
  }
}
