import { own } from '../../api/json.ts';
import { requiredMetrics, type Spec } from '../../api/spec.ts';
import type { Curve } from '../../api/status.ts';
import { clip, withoutTerminalCodes } from '../../api/text.ts';
import { thinCurve } from '../../search/pruning/curve.ts';
import type { LogDigest, Reading } from '../state/log.ts';
import { findStep, metricFinder, type MetricFinder } from './line.ts';

/** A longer line is read in pieces that overlap, so that a value cut by one piece is whole in the next. */
export const LINE_PIECE = 16_384;
const OVERLAP = 1024;
const TAIL = { characters: 16_384, lines: 20, bytes: 1500 };
const UNTHINNED_POINTS = 1024;

/** Digests a log of any size in bounded memory. */
export class LogScanner {
  readonly #spec: Spec;
  readonly #finders: MetricFinder[];
  readonly #decoder = new TextDecoder();
  readonly #readings = new Map<string, Reading>();
  #curve: Curve = [];
  #unfinishedLine = '';
  #recent = '';

  constructor(spec: Spec) {
    const patterns = spec.trial.metricPatterns ?? {};
    const metrics = new Set([...requiredMetrics(spec), ...Object.keys(patterns)]);
    this.#spec = spec;
    this.#finders = [...metrics].map((metric) => metricFinder(metric, own(patterns, metric)));
  }

  write(bytes: Uint8Array): void {
    const text = this.#decoder.decode(bytes, { stream: true });
    this.#recent = (text.length < TAIL.characters ? this.#recent + text : text).slice(-TAIL.characters);
    const end = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
    if (end > 0) this.#scan(this.#unfinishedLine + text.slice(0, end));
    this.#unfinishedLine = (end > 0 ? '' : this.#unfinishedLine) + text.slice(end);
    if (this.#unfinishedLine.length <= LINE_PIECE) return;
    this.#scan(this.#unfinishedLine);
    // The underscore stops the tail of a cut name from passing for a whole one.
    this.#unfinishedLine = `_${this.#unfinishedLine.slice(-OVERLAP)}`;
  }

  /** Takes in a last line that has no newline. */
  end(): LogDigest {
    this.#scan(this.#unfinishedLine);
    this.#unfinishedLine = '';
    return this.digest();
  }

  digest(): LogDigest {
    return { readings: new Map(this.#readings), curve: [...this.#curve], tail: this.#tail() };
  }

  get lastStep(): number | undefined {
    return this.#curve.at(-1)?.[0];
  }

  #scan(raw: string): void {
    const text = withoutTerminalCodes(raw);
    const finders = this.#finders.filter(({ needle }) => text.includes(needle));
    if (finders.length === 0) return;
    for (const line of text.split(/[\r\n]+/)) {
      for (const finder of finders) {
        const reading = line && line.includes(finder.needle) ? finder.find(line) : undefined;
        if (!reading) continue;
        this.#readings.set(finder.metric, 'value' in reading ? { value: reading.value } : { unclear: reading.unclear });
        if (finder === this.#finders[0] && 'value' in reading) this.#addPoint(line, reading.value);
      }
    }
  }

  #addPoint(line: string, value: number): void {
    const step = findStep(line);
    if (step === undefined || !Number.isFinite(value) || step < (this.lastStep ?? 0)) return;
    if (step === this.lastStep) this.#curve.pop();
    this.#curve.push([step, value]);
    if (this.#curve.length > UNTHINNED_POINTS) this.#curve = thinCurve(this.#curve, this.#spec.pruning);
  }

  /** The last lines as a terminal would show them: a progress bar only in its final state. */
  #tail(): string {
    const lines = withoutTerminalCodes(this.#recent).trimEnd().split('\n').slice(-TAIL.lines);
    const shown = lines.map((line) => line.split('\r').findLast((part) => part.trim()) ?? '');
    return clip(shown.join('\n'), TAIL.bytes, 'end');
  }
}
