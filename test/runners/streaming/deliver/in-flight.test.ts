import { InFlightDeliveries } from '../../../../lib/runners/streaming/deliver/in-flight.ts';

test('a delivery that is under way gets a share of a slow round, and none of a quick one', async () => {
  const waits = [];
  const clock = {
    after(ms, callback) {
      waits.push(ms);
      callback();
    },
  };
  const deliveries = new InFlightDeliveries(clock);
  const hang = () => new Promise(() => {});
  for (const firingMs of [50, 50, 6000, 60_000]) await deliveries.send('out', true, firingMs, hang);
  expect(waits).toEqual([100, 750, 1000]);
});
