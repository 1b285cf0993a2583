import type { Picture } from '../picture.ts';
import { answerNodes, whyForm } from './answers.ts';
import { Chart, legendNodes } from './chart.ts';
import { element, fill, retitle, scroller, section } from './dom.ts';
import { clock, toSecond } from './format.ts';
import { drawGraph } from './graph.ts';
import { clockRange, eventScene, PANE_SIGNS, shardColour, watermarkScene } from './scenes.ts';
import { countNodes, holdingTable, resultTable, setAsideNodes, shardNodes, windowNodes } from './tables.ts';

const SPANS = { 'last 2 minutes': 120_000, 'last 15 minutes': 900_000, 'all that was seen': Infinity };

const EVENT_LEGEND = [
  ['●', 'event', 'sampled event'],
  ['━', 'text', 'watermark'],
  ['✕', 'bad', 'too late'],
] as const;
const WINDOW_LEGEND = [
  ['▬', 'band-key', 'window'],
  [PANE_SIGNS.early, 'early', 'early pane'],
  [PANE_SIGNS['on-time'], 'on-time', 'on-time pane'],
  [PANE_SIGNS.late, 'late', 'late pane'],
] as const;

/** The page's fixed parts. Only their contents change, so that the focus stays where the reader put it. */
export class View {
  isPaused = false;
  #picture: Picture | undefined;
  readonly #title = element('h1', {}, 'Tidemark');
  readonly #place = element('p', { class: 'note' });
  readonly #problem = element('p', { class: 'problem', role: 'alert' });
  readonly #answers = element('div', { class: 'answers' });
  readonly #counts = element('p', { class: 'counts' });
  readonly #graph = scroller('Inputs, steps and outputs');
  readonly #stage = element('select');
  readonly #stageLabel = element('label', { hidden: '' }, 'Step ', this.#stage);
  readonly #span = element('select', {}, ...Object.entries(SPANS).map(([name, ms]) => new Option(name, String(ms))));
  readonly #events = new Chart(
    'Event time against arrival. Any panes are in the table below it too.',
    'arrival',
    'event time',
  );
  readonly #watermarks = new Chart(
    'Watermarks against the clock. The table of shards has the newest.',
    'clock',
    'watermark',
  );
  readonly #eventLegend = element('p', { class: 'legend' });
  readonly #shardLegend = element('p', { class: 'legend' });
  readonly #windows = scroller('Table of windows');
  readonly #eventSection = section('Events, windows and panes', this.#events.node, this.#eventLegend, this.#windows);
  readonly #holdings = scroller('Table of what steps hold');
  readonly #holdingSection = section('What each step holds', this.#holdings);
  readonly #shards = scroller('Table of shards');
  readonly #results = scroller('Table of results');
  readonly #setAside = scroller('Table of set-aside records');

  constructor(isLive: boolean) {
    const pause = element('button', { type: 'button' }, 'Pause');
    pause.addEventListener('click', () => {
      this.isPaused = !this.isPaused;
      pause.textContent = this.isPaused ? 'Resume' : 'Pause';
    });
    if (!isLive) this.#span.value = String(Infinity);
    const controls = [this.#stageLabel, element('label', {}, 'Show ', this.#span), ...(isLive ? [pause] : [])];
    this.#holdingSection.hidden = true;
    document.body.append(
      element(
        'header',
        {},
        element('div', {}, this.#title, this.#place),
        element('div', { class: 'controls' }, ...controls),
      ),
      element(
        'main',
        {},
        this.#problem,
        element('section', { 'aria-label': 'What is happening' }, this.#answers, ...(isLive ? [whyForm()] : [])),
        element('section', { 'aria-label': 'Flow' }, this.#graph, this.#counts),
        this.#holdingSection,
        element(
          'div',
          { class: 'pair' },
          this.#eventSection,
          section('Watermarks', this.#watermarks.node, this.#shardLegend, this.#shards),
        ),
        section('Newest results', this.#results),
        section('Rejected and late records', this.#setAside),
      ),
    );
    const redraw = (): void => this.#picture && this.show(this.#picture);
    for (const source of [this.#stage, this.#span, matchMedia('(prefers-color-scheme: dark)')])
      source.addEventListener('change', redraw);
    addEventListener('resize', redraw);
  }

  /** Empty text takes it away. */
  showProblem(text: string): void {
    if (this.#problem.textContent !== text) this.#problem.textContent = text;
  }

  show(picture: Picture): void {
    this.#picture = picture;
    const { status, place, answers, isTroubled, shardTraces } = picture;
    document.title = `${status.pipeline} · Tidemark`;
    this.#title.textContent = status.pipeline;
    this.#place.textContent = `Tidemark, on ${place}, at ${clock(toSecond(status.at))}. Times are UTC.`;
    this.#answers.classList.toggle('troubled', isTroubled);
    fill(this.#answers, ...answerNodes(answers, status.at));
    fill(this.#counts, ...countNodes(status.counts));
    drawGraph(this.#graph, picture);

    this.#holdingSection.hidden = !status.stages.some(({ ordered }) => ordered);
    fill(this.#holdings, holdingTable(picture));

    const drawable = status.stages.filter(({ holds, ordered }) => holds === 'windows' || ordered);
    fill(this.#stage, ...drawable.map(({ name, id }) => new Option(name, id)));
    this.#stageLabel.hidden = drawable.length < 2;
    const stage = drawable.find(({ id }) => id === this.#stage.value);
    retitle(this.#eventSection, stage?.ordered ? 'Events and the watermark' : 'Events, windows and panes');
    fill(this.#eventLegend, ...legendNodes([...EVENT_LEGEND, ...(stage?.ordered ? [] : WINDOW_LEGEND)]));
    const x = clockRange(picture, Number(this.#span.value));
    this.#events.show(eventScene(picture, stage, x));
    this.#watermarks.show(watermarkScene(picture, x));
    const shards = shardTraces.map(({ name }, index) => ['━', shardColour(index), name] as const);
    fill(this.#shardLegend, ...legendNodes([['┄', 'muted', 'the clock'], ...shards]));
    fill(this.#windows, ...windowNodes(picture, stage));
    fill(this.#shards, ...shardNodes(picture));
    fill(this.#results, resultTable(picture));
    fill(this.#setAside, ...setAsideNodes(picture));
  }
}
