/** The values that one file has given so far. */
import { LIMITS } from '../../api/limits.ts';
import { namedMetrics } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { racesSteps } from '../../api/spec/validation.ts';
import type { Curve } from '../../api/status/status.ts';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import { LogScanner } from '../../engine/results/log-scanner.ts';
import { stepColumn } from '../../engine/results/step.ts';
import type { LogDigest, Reading, ReadingSource } from '../../engine/state/log.ts';
import { CsvReader } from './csv.ts';
import { RepeatedValues, type ValuesDigest } from './earlier-values.ts';
import { EventReader, HPARAMS_TAG } from './events.ts';
import { checkIsText, type FormatReader, type StepFinder, type ValueDetails } from './format.ts';
import { JsonReader } from './json.ts';
import { NamedSeries } from './named-series.ts';

/** How many names are kept of a file, besides those that the spec asks for. */
export const MOST_OTHERS = 64;

/** Before a metric's name, this stands for the folder that `trial.metricsFile` names. */
export const ROOT = './';

/** What a file says of a metric that the spec names. */
export interface Found {
  /** The metric's name in the file. */
  name: string;
  reading: Reading;
  source: ReadingSource | undefined;
  curve: Curve;
  /** When its last value was written, or 0 if the file does not say. */
  time: number;
  /** Whether it is the one value that `add_hparams` writes beside a run's settings. */
  isSummary?: boolean;
}

export interface FileValues extends FormatReader {
  find(metric: string): Found | undefined;
  /** The last number of each other name, or undefined for a name that is only known to occur. */
  others(): Map<string, number | undefined>;
}

/** A file of free text, which is read like a log. */
class TextValues implements FileValues {
  isBetweenRecords = true;
  readonly #scanner: LogScanner;
  #ended: LogDigest | undefined;

  constructor(spec: ReadingSpec) {
    this.#scanner = new LogScanner(spec);
  }

  write(bytes: Uint8Array): void {
    checkIsText(bytes);
    this.#scanner.write(bytes);
    this.isBetweenRecords = bytes.at(-1) === '\n'.charCodeAt(0);
  }

  end(): void {
    this.#ended = this.#scanner.end();
  }

  find(metric: string): Found | undefined {
    const { readings, curve } = this.#scanner.digest();
    const reading = readings.get(metric);
    return reading && { name: metric, reading, source: this.#ended?.sources.get(metric), curve, time: 0 };
  }

  others(): Map<string, undefined> {
    return new Map(this.#ended?.names.slice(0, MOST_OTHERS).map((name) => [name, undefined]));
  }
}

/**
 * The names under which a file may hold a metric. In the folder `logs/validation`, the metric `validation/loss` is the
 * file's `validation/loss`, or else its `loss`. The metric `./loss` is a `loss`.
 */
function namesFor(metric: string, path: string): string[] {
  if (metric.startsWith(ROOT)) return [metric.slice(ROOT.length)];
  const folder = `/${path.slice(0, path.lastIndexOf('/') + 1)}`;
  const cuts = [...metric.matchAll(/\//g)].map(({ index }) => index + 1);
  const inFolder = cuts.filter((cut) => folder.endsWith(`/${metric.slice(0, cut)}`));
  return [0, ...inFolder].map((cut) => metric.slice(cut));
}

/** In a race, the steps are the folds that the trial loops over, as they are in a log. */
function foldColumn(names: string[]): number {
  const index = names.findIndex((name) => name.toLowerCase() === 'fold');
  return index < 0 ? stepColumn(names) : index;
}

/** A file whose values have names: CSV, JSON or events. */
class NamedValues implements FileValues {
  readonly #reader: FormatReader;
  readonly #path: string;
  readonly #findStep: StepFinder;
  readonly #series: NamedSeries[];
  readonly #repeat: RepeatedValues | undefined;
  readonly #others = new Map<string, number>();
  #hasHparams = false;

  constructor(spec: ReadingSpec, path: string, start: number, earlier: ValuesDigest | undefined) {
    const onValue = this.#add.bind(this);
    const format = metricsFormatOf(path);
    this.#path = path;
    this.#repeat = earlier && new RepeatedValues(earlier);
    this.#findStep = racesSteps(spec) ? foldColumn : stepColumn;
    this.#series = namedMetrics(spec).flatMap((metric) =>
      namesFor(metric, path).map((name) => new NamedSeries(metric, name, spec)),
    );
    if (format === 'events') this.#reader = new EventReader(onValue, start);
    else this.#reader = new (format === 'csv' ? CsvReader : JsonReader)(onValue, this.#findStep);
  }

  get isBetweenRecords(): boolean {
    return this.#reader.isBetweenRecords;
  }

  write(bytes: Uint8Array): void {
    this.#reader.write(bytes);
  }

  end(): void {
    this.#reader.end();
  }

  find(metric: string): Found | undefined {
    for (const series of this.#series) {
      const taken = series.metric === metric ? series.taken(this.#repeat) : undefined;
      if (!taken) continue;
      const { name, time } = series;
      const { reading, curve, doubt } = taken;
      const source = { line: `${name} in ${this.#path}`, rivals: [], doubt };
      return { name, reading, source, curve, time, isSummary: this.#hasHparams && curve.length <= 1 };
    }
    return undefined;
  }

  others(): Map<string, number> {
    return new Map([...this.#others].filter(([name]) => this.#findStep([name]) < 0));
  }

  #add(name: string, reading: Reading, step: number | undefined, details: ValueDetails = {}): void {
    const isAfterRepeat = this.#repeat?.add(name, reading, step) ?? false;
    const wanted = this.#series.filter((series) => series.name === name);
    for (const series of wanted) series.add(reading, step, details, isAfterRepeat);
    this.#hasHparams ||= name === HPARAMS_TAG;
    if (details.mayBeAbsent) return;
    if (wanted.length > 0 || name === '' || name.length > LIMITS.metricName) return;
    if (!('value' in reading)) this.#others.delete(name);
    else if (this.#others.size < MOST_OTHERS || this.#others.has(name)) this.#others.set(name, reading.value);
  }
}

/**
 * `path` names the file as the manifest would, and `start` is the place of the first byte that will be written.
 * `earlier` stands for another trial's values, with which the file may begin.
 */
export function fileValues(spec: ReadingSpec, path: string, start: number, earlier?: ValuesDigest): FileValues {
  return metricsFormatOf(path) === 'text' ? new TextValues(spec) : new NamedValues(spec, path, start, earlier);
}
