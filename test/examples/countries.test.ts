import { collect } from 'tidemark';
import { replay } from 'tidemark/testing';
import byCountry from '../../examples/countries.ts';
import { tidemark, toLines } from '../support/cli.ts';

const countries = [
  { code: 'DE', name: 'Germany' },
  { code: 'NA', name: 'Namibia' },
];
const visits = ['DE', 'NA', 'DE', 'ZZ'].map((country) => ({ country, event_ts: Date.parse('2024-04-02T05:51:22Z') }));
const views = Object.entries({ Germany: 2, Namibia: 1, Unknown: 1 }).map(([country, views]) => ({
  country,
  minute: '2024-04-02T05:51:00.000Z',
  views,
}));

test("visits are counted under their country's name, in batch and on a stream", async () => {
  expect((await collect(byCountry, { visits, countries })).views).toEqual(views);
  const { outputs } = await replay(byCountry, { visits, countries });
  expect(outputs.views.map(({ value }) => value)).toEqual(views);
});

test('countries.csv gives the same, and NA in it is Namibia', async () => {
  const args = ['run', 'examples/countries.ts', '--in', '-', '--in', 'countries=examples/countries.csv'];
  expect((await tidemark(args, { input: toLines(visits) })).rows()).toEqual(views);
});
