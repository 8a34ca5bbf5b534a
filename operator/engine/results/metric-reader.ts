import { patternOf } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { racesSteps } from '../../api/spec/validation.ts';
import { metricFinder, type MetricFinder } from './line.ts';
import { MetricValues } from './metric-values.ts';
import { countedSteps, isKerasSummary, progressBarIn } from './progress-bar.ts';
import { findFold, findStep } from './step.ts';
import { Table } from './table.ts';

/** One line of a log, without its terminal codes. */
export interface LogLine {
  text: string;
  /** Whether a carriage return ended it, so that the next is drawn over it. */
  isRedrawn: boolean;
}

/** The step that the lines above have announced. */
export interface Heading {
  step: number | undefined;
}

/** Reads one metric from the lines of a log. */
export class MetricReader {
  readonly metric: string;
  readonly values: MetricValues;
  readonly #finder: MetricFinder;
  /** Whether steps come from `trial.stepPattern` alone. */
  readonly #hasStepPattern: boolean;
  /** Whether the steps are folds that the trial itself loops over. */
  readonly #isRace: boolean;
  #table: Table | undefined;
  #lines = 0;
  /** Once a value has had a step on its own line, a value without one is no point of the curve. */
  #hasOwnSteps = false;
  /** A heading whose epoch has had its summary, so that later values, such as an evaluation's, are not its own. */
  #closedHeading: Heading | undefined;

  constructor(metric: string, spec: ReadingSpec) {
    this.metric = metric;
    this.values = new MetricValues(metric, spec);
    this.#finder = metricFinder(metric, patternOf(spec, metric));
    this.#hasStepPattern = spec.trial.stepPattern !== undefined;
    this.#isRace = racesSteps(spec);
  }

  /** A quick test of whether some text may hold a value. */
  mayFind(text: string): boolean {
    return this.#table !== undefined || text.includes(this.#finder.needle);
  }

  /**
   * Reads the metric's values from one line. With `canSplit`, text that a script printed after a progress bar on the
   * same line is read as a line of its own.
   */
  read(line: LogLine, heading: Heading, canSplit = true): void {
    const { text, isRedrawn } = line;
    const lineNumber = ++this.#lines;
    const hasName = text.includes(this.#finder.needle);
    const named = hasName ? this.#finder.find(text) : [];
    const row = named.length > 0 ? undefined : this.#readTable(line, hasName);
    const mentions = row?.mentions ?? named;
    if (mentions.length === 0) return;
    const bar = row ? undefined : progressBarIn(text, isRedrawn);
    if (bar && canSplit && text.slice(bar.end).trim()) {
      for (const part of [text.slice(0, bar.end), text.slice(bar.end)])
        this.read({ ...line, text: part }, heading, false);
      return;
    }
    const ownStep = row?.step ?? (this.#isRace ? findFold(text) : undefined) ?? findStep(text);
    const counter = bar && ownStep === undefined ? countedSteps(text) : undefined;
    const step = this.#stepOf(ownStep ?? counter?.step, heading);
    for (const { reading, nameStart, valueStart, label, second } of mentions) {
      const located = { reading, nameStart, valueStart, label, second, line: text, lineNumber };
      if (!bar) this.values.addPrinted(located, step);
      else if (!bar.isCut || /[ ,]/.test(text.slice(valueStart).trimEnd())) {
        this.values.addFromBar(located, counter?.isComplete ? undefined : step);
      }
    }
    if (!bar && isKerasSummary(text, isRedrawn)) this.#closedHeading = heading;
  }

  #stepOf(ownStep: number | undefined, heading: Heading): number | undefined {
    if (this.#hasStepPattern) return heading.step;
    this.#hasOwnSteps ||= ownStep !== undefined;
    return this.#hasOwnSteps || heading === this.#closedHeading ? ownStep : heading.step;
  }

  #readTable({ text, isRedrawn }: LogLine, hasName: boolean): ReturnType<Table['read']> {
    if (this.#table && progressBarIn(text, isRedrawn)) return undefined;
    const row = this.#table?.read(text);
    if (this.#table?.hasEnded) this.#table = undefined;
    if (!row && hasName && this.#finder.needle) this.#table = Table.under(text, this.metric) ?? this.#table;
    return row;
  }
}
