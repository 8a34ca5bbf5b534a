import { sameJson } from '../../api/json.ts';
import { extremeOf } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { MetricValues } from '../../engine/results/metric-values.ts';
import type { Reading } from '../../engine/state/log.ts';
import type { RepeatedValues } from './earlier-values.ts';
import type { ValueDetails } from './format.ts';

const MOST_SPLITS = 4;
const OWN_FOLDER = 'Have each trial write under $(TRIAL_DIR).';
export const MAY_BE_EARLIER = `may be an earlier trial's: the file begins with all that it held before, and Parzen cannot tell whether this trial wrote that again or only kept it. ${OWN_FOLDER}`;
const MAY_LACK_ROWS = `was taken from the file's new rows alone: it was written anew, and begins with all that it held before, which Parzen took for an earlier trial's. ${OWN_FOLDER}`;
const MAY_BE_NAN =
  "was taken from the last row that has it, but a later cell is empty, which is how pandas writes NaN. Write nan for that, as with to_csv(na_rep='nan'), and NA for no value.";

export interface Taken {
  reading: Reading;
  curve: Curve;
  /** Why the reading may be wrong, as the rest of a sentence about it. */
  doubt: string | undefined;
}

/** The values that a CSV, JSON or event file has for a metric under one name. */
export class NamedSeries {
  readonly metric: string;
  readonly name: string;
  /** When its last value was written, or 0 if the file does not say. */
  time = 0;
  readonly #takesLast: boolean;
  readonly #all: MetricValues;
  /** The values that follow a repeat of the earlier file's. */
  readonly #afterRepeat: MetricValues;
  /** The splits that have values, with that of the last value at the end. */
  readonly #splits = new Set<string>();
  #endsInEmptyCell = false;

  constructor(metric: string, name: string, spec: ReadingSpec) {
    this.metric = metric;
    this.name = name;
    this.#takesLast = extremeOf(spec, metric) === undefined;
    this.#all = new MetricValues(metric, spec);
    this.#afterRepeat = new MetricValues(metric, spec);
  }

  add(reading: Reading, step: number | undefined, details: ValueDetails, isAfterRepeat: boolean): void {
    const { time = 0, split, mayBeAbsent = false } = details;
    this.#endsInEmptyCell = mayBeAbsent;
    if (mayBeAbsent) return;
    this.time = time;
    if (split !== undefined && (this.#splits.delete(split) || this.#splits.size < MOST_SPLITS)) this.#splits.add(split);
    const label = split === undefined ? undefined : { start: 0, end: 0, group: split, isAdjacent: false };
    const mention = { reading, label, line: '', lineNumber: 0, nameStart: 0, valueStart: 0 };
    this.#all.addPrinted(mention, step);
    if (isAfterRepeat) this.#afterRepeat.addPrinted(mention, step);
  }

  /**
   * The value that counts. Values that repeat the earlier file's are passed over, unless the steps go on from them, or
   * no others follow: then the trial may have measured the same again.
   */
  taken(repeat: RepeatedValues | undefined): Taken | undefined {
    const all = this.#takenOf(this.#all);
    if (!all || !repeat?.isWhole) return all;
    const own = this.#takenOf(this.#afterRepeat);
    const isSame = sameJson(own?.reading, all.reading);
    if (!own || repeat.stepsGoOn) return isSame ? all : { ...all, doubt: MAY_BE_EARLIER };
    return isSame || repeat.stepsGoOn === false ? own : { ...own, doubt: MAY_LACK_ROWS };
  }

  #takenOf({ taken, curve }: MetricValues): Taken | undefined {
    return taken && { reading: taken.reading, curve, doubt: this.#doubt() };
  }

  #doubt(): string | undefined {
    const splits = [...this.#splits];
    if (splits.length > 1)
      return `has rows of "${splits.join('" and "')}", and Parzen took "${splits.at(-1) ?? ''}". To choose, write each under a name of its own, such as val_${this.name}.`;
    return this.#takesLast && this.#endsInEmptyCell ? MAY_BE_NAN : undefined;
  }
}
