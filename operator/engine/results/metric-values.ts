/** The values that a log has given for one metric so far. */
import type { Pruning } from '../../api/spec/algorithm.ts';
import { extremeOf } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import type { Objective } from '../../api/spec/spec.ts';
import { prunesByLog } from '../../api/spec/validation.ts';
import type { Curve } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import { thinCurve } from '../../search/pruning/curve.ts';
import { ONE_FOLD, type ReadingSource } from '../state/log.ts';
import type { Mention } from './line.ts';
import { rivalsOf, type Located } from './rivals.ts';

/** The values under one label, such as all those of `val loss`. */
interface Series {
  last: Located;
  best?: Located | undefined;
  /**
   * The best value shown by progress bars that have no step. It may be the value of a single batch, so it counts only
   * if `best` is unset.
   */
  bestInBars?: Located | undefined;
}

const MOST_LABELS = 16;
const UNTHINNED_POINTS = 1024;
const SOURCE_BYTES = 300;

const valueOf = ({ reading }: Mention): number => ('value' in reading ? reading.value : NaN);

/** Whether a bar, which rounds to a few digits, could be showing `exact` as `shown`. */
function isRounding(shown: number, exact: number): boolean {
  const digits = shown.toExponential().replace(/e.*|\D/g, '').length;
  return digits >= 2 && Number(exact.toPrecision(digits)) === shown;
}

export class MetricValues {
  curve: Curve = [];
  readonly #extreme: Objective['direction'] | undefined;
  readonly #pruning: Pruning | undefined;
  readonly #byLabel = new Map<string, Series>();
  /** The series of the last new value. */
  #current: Series | undefined;
  /** The last new value, unless it came from a bar. */
  #lastPrinted: number | undefined;
  /** By label, the value that a bar last showed. */
  readonly #shown = new Map<string, number>();
  /** A bar's value at the step that is under way. It becomes a point once that step is over. */
  #unfinished: { step: number; mention: Located } | undefined;
  /** The mention that last became a point of the curve. */
  #lastPoint: Located | undefined;

  constructor(metric: string, spec: ReadingSpec) {
    this.#extreme = extremeOf(spec, metric);
    this.#pruning = prunesByLog(spec) ? spec.pruning : undefined;
  }

  /** Adds a value from an ordinary line, one that is not a progress bar. */
  addPrinted(mention: Located, step: number | undefined): void {
    if (step !== undefined && step !== this.#unfinished?.step) this.finishStep();
    else if (step !== undefined) this.#unfinished = undefined;
    this.#lastPrinted = valueOf(mention);
    this.#settle(mention, step, this.#note(mention));
  }

  /**
   * Adds a value that a progress bar shows. It does not count as new if the bar showed the same value last time, or if
   * it is the last printed value, rounded.
   */
  addFromBar(mention: Located, step: number | undefined): void {
    const group = mention.label?.group ?? '';
    const value = valueOf(mention);
    const isOld = Object.is(this.#shown.get(group), value);
    if (this.#shown.size >= MOST_LABELS) this.#shown.clear();
    this.#shown.set(group, value);
    if (!isOld && !(this.#lastPrinted !== undefined && isRounding(value, this.#lastPrinted))) {
      this.#lastPrinted = undefined;
      const series = this.#note(mention);
      if (step === undefined) series.bestInBars = this.#better(series.bestInBars, mention);
    }
    if (step === undefined || (isOld && step === this.curve.at(-1)?.[0])) return;
    if (step !== this.#unfinished?.step) this.finishStep();
    this.#unfinished = { step, mention };
  }

  finishStep(): void {
    const { mention, step } = this.#unfinished ?? {};
    this.#unfinished = undefined;
    if (mention) this.#settle(mention, step, this.#byLabel.get(mention.label?.group ?? ''));
  }

  /** The mention that counts. A last value that cannot be read is never passed over. */
  get taken(): Located | undefined {
    const { last, best, bestInBars } = this.#current ?? {};
    if (last && this.#pruning?.algorithm === 'race') {
      // In a race, each step is a fold. The result is their mean, so it is neither the best value nor one with a step.
      const isOneFold = last === this.#lastPoint && this.curve.length > 1;
      return isOneFold ? { ...last, reading: { unclear: ONE_FOLD } } : last;
    }
    return last && 'value' in last.reading ? (best ?? bestInBars ?? last) : last;
  }

  source(): ReadingSource | undefined {
    const taken = this.taken;
    const current = this.#current;
    if (!taken || !current) return undefined;
    const others = [...this.#byLabel.values()].filter((series) => series !== current).map(({ last }) => last);
    const line = taken.line.slice(Math.max(0, taken.valueStart - SOURCE_BYTES / 2)).trim();
    return { line: clip(line, SOURCE_BYTES), rivals: rivalsOf(current.last, others) };
  }

  #note(mention: Located): Series {
    const group = mention.label?.group ?? '';
    const series = this.#byLabel.get(group) ?? { last: mention };
    series.last = mention;
    if (this.#byLabel.size < MOST_LABELS) this.#byLabel.set(group, series);
    return (this.#current = series);
  }

  #better(best: Located | undefined, mention: Located): Located | undefined {
    const value = valueOf(mention);
    if (!this.#extreme || !Number.isFinite(value)) return best;
    const isBetter = !best || (this.#extreme === 'maximize' ? value > valueOf(best) : value < valueOf(best));
    return isBetter ? mention : best;
  }

  #settle(mention: Located, step: number | undefined, series: Series | undefined): void {
    if (series) series.best = this.#better(series.best, mention);
    const value = valueOf(mention);
    const lastStep = this.curve.at(-1)?.[0] ?? -1;
    if (step === undefined || !Number.isFinite(value) || step < lastStep) return;
    if (step === lastStep) this.curve.pop();
    this.#lastPoint = mention;
    this.curve.push([step, value]);
    if (this.curve.length > UNTHINNED_POINTS) this.curve = thinCurve(this.curve, this.#pruning);
  }
}
