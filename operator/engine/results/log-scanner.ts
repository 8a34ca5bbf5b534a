import { RE2JS } from 're2js';
import { namedMetrics } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { clip, withoutTerminalCodes } from '../../api/text.ts';
import type { LogDigest } from '../state/log.ts';
import { lastMatch } from './line.ts';
import { MetricReader, type Heading } from './metric-reader.ts';
import type { MetricValues } from './metric-values.ts';
import { namesIn } from './name.ts';
import { findHeading, HEADING_HINT } from './step.ts';

/** A line longer than this is read in pieces that overlap, so that a value cut by one piece is whole in the next. */
export const LINE_PIECE = 16_384;
const OVERLAP = 1024;
const TAIL = { characters: 16_384, lines: 20, bytes: 1500 };
const LINE = /([^\r\n]+)(\r(?!\r*\n))?/g;

/** Digests a log of any size in bounded memory. */
export class LogScanner {
  /** One reader for each metric. The first reader is the first objective's, whose values make the curve. */
  readonly #readers: MetricReader[];
  readonly #stepPattern: RE2JS | undefined;
  readonly #decoder = new TextDecoder();
  #heading: Heading = { step: undefined };
  #unfinishedLine = '';
  /** The start and the end of the log, in which other names are looked for if a metric is missing. */
  #opening = '';
  #recent = '';

  constructor(spec: ReadingSpec) {
    const { stepPattern } = spec.trial;
    this.#readers = namedMetrics(spec).map((metric) => new MetricReader(metric, spec));
    this.#stepPattern = stepPattern === undefined ? undefined : RE2JS.compile(stepPattern);
  }

  write(bytes: Uint8Array): void {
    const text = this.#decoder.decode(bytes, { stream: true });
    if (this.#opening.length < TAIL.characters) this.#opening += text.slice(0, TAIL.characters);
    this.#recent = (text.length < TAIL.characters ? this.#recent + text : text).slice(-TAIL.characters);
    // A carriage return at the very end waits for the next text, which may make it half of a line end.
    const settled = text.endsWith('\r') ? text.slice(0, text.endsWith('\r\r') ? -2 : -1) : text;
    const end = Math.max(text.lastIndexOf('\n'), settled.lastIndexOf('\r')) + 1;
    if (end > 0) this.#scan(this.#unfinishedLine + text.slice(0, end));
    this.#unfinishedLine = (end > 0 ? '' : this.#unfinishedLine) + text.slice(end);
    if (this.#unfinishedLine.length <= LINE_PIECE) return;
    this.#scan(this.#unfinishedLine);
    // The underscore stops the tail of a cut name from passing for a whole one.
    this.#unfinishedLine = `_${this.#unfinishedLine.slice(-OVERLAP)}`;
  }

  /** Ends the log, reading a last line that has no newline, and returns the complete digest. */
  end(): LogDigest {
    this.#scan(this.#unfinishedLine);
    this.#unfinishedLine = '';
    for (const { values } of this.#readers) values.finishStep();
    const digest = this.digest();
    const isMissing = digest.readings.size < this.#readers.length;
    const names = isMissing ? namesIn(withoutTerminalCodes(`${this.#opening}\n${this.#recent}`)) : [];
    return { ...digest, sources: this.#byMetric((values) => values.source()), names };
  }

  digest(): LogDigest {
    const readings = this.#byMetric(({ taken }) => taken?.reading);
    return { readings, sources: new Map(), names: [], curve: [...this.#curve], tail: this.#tail() };
  }

  get lastStep(): number | undefined {
    return this.#curve.at(-1)?.[0];
  }

  get #curve(): Curve {
    return this.#readers[0]?.values.curve ?? [];
  }

  #byMetric<T>(read: (values: MetricValues) => T | undefined): Map<string, T> {
    const entries = this.#readers.map(({ metric, values }) => [metric, read(values)] as const);
    return new Map(entries.filter((entry): entry is [string, T] => entry[1] !== undefined));
  }

  #scan(raw: string): void {
    const whole = withoutTerminalCodes(raw);
    const readers = this.#readers.filter((reader) => reader.mayFind(whole));
    const mayHaveHeading = this.#stepPattern !== undefined || HEADING_HINT.test(whole);
    if (readers.length === 0) {
      if (mayHaveHeading) whole.split(/[\r\n]+/).findLast((text) => this.#readHeading(text));
      return;
    }
    for (let match; (match = LINE.exec(whole));) {
      const line = { text: match[1] ?? '', isRedrawn: match[2] !== undefined };
      if (mayHaveHeading) this.#readHeading(line.text);
      for (const reader of readers) if (reader.mayFind(line.text)) reader.read(line, this.#heading);
    }
  }

  #readHeading(text: string): boolean {
    const step = this.#stepPattern ? parseFloat(lastMatch(this.#stepPattern, text)?.text ?? '') : findHeading(text);
    const isHeading = step !== undefined && step >= 0 && step < Infinity;
    if (isHeading && step !== this.#heading.step) this.#heading = { step };
    return isHeading;
  }

  /** The last lines as a terminal would show them: a progress bar only in its final state. */
  #tail(): string {
    const lines = withoutTerminalCodes(this.#recent).trimEnd().split('\n').slice(-TAIL.lines);
    const shown = lines.map((line) => line.split('\r').findLast((part) => part.trim()) ?? '');
    return clip(shown.join('\n'), TAIL.bytes, 'end');
  }
}
