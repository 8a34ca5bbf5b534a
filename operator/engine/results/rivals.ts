/** Decides whether a log offers more than one reading of a metric, and finds the pattern that picks each. */
import { RE2JS } from 're2js';
import { sameJson } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import { clip } from '../../api/text.ts';
import type { RivalReading } from '../state/log.ts';
import { lastMatch, type Mention } from './line.ts';

/** A mention, with its line and that line's number. */
export interface Located extends Mention {
  line: string;
  lineNumber: number;
}

const MOST_RIVALS = 4;
/** A last value with one of these labels, after unlabelled ones, is the usual way to end a training log. */
const CONCLUDING = ['val', 'test', 'best'];

function isRival(taken: Located, other: Located): boolean {
  if (!('value' in other.reading) || sameJson(other.reading, taken.reading)) return false;
  if (other.lineNumber === taken.lineNumber || (taken.label && other.label)) return true;
  if (other.label) return other.label.group !== 'train';
  return taken.label?.isAdjacent === true && !CONCLUDING.includes(taken.label.group);
}

/** An expression for text of this shape, whatever its numbers. The digits of a name such as `valid_0` stay. */
function shapeOf(text: string): string {
  return text.replace(/(?<![\w@]|\w-)-?\.?\d[\d.]*(?:e[-+]?\d+)?|\s+|[\\^$.*+?()[\]{}|]/g, (token) => {
    if (/\d/.test(token)) return String.raw`[-+\d.e]+`;
    return token.trim() ? `\\${token}` : String.raw`\s*`;
  });
}

/** Patterns for a mention's value, from the shortest to the most exact. */
function candidatesFor({ line, label, nameStart, valueStart }: Located): string[] {
  const wrapper = /^(?:[\w.]+\()?[['"]*/.exec(line.slice(valueStart))?.[0] ?? '';
  const from = (start: number): string => `${shapeOf(line.slice(start, valueStart) + wrapper)}([-+.\\w]+)`;
  const bounded = (start: number): string => (/\w/.test(line.charAt(start)) ? String.raw`\b` : '');
  const whole = `^${from(0)}`;
  if (nameStart === 0) return [whole];
  if (label?.isAdjacent) return [bounded(label.start) + from(label.start), whole];
  const lead = label ? `${bounded(label.start)}${shapeOf(line.slice(label.start, label.end))}\\b.*?` : '';
  const context = line.lastIndexOf(' ', Math.max(0, nameStart - 12)) + 1;
  return [lead + bounded(nameStart) + from(nameStart), from(context), whole];
}

function describe(mention: Located, all: Located[]): RivalReading {
  const { line, label, nameStart, valueStart } = mention;
  const picksIt = (source: string): boolean => {
    const pattern = RE2JS.compile(source);
    const start = lastMatch(pattern, line)?.start ?? -1;
    const isHere = start >= valueStart && !/[\s,]/.test(line.slice(valueStart, start));
    return isHere && all.every((other) => other.line === line || !lastMatch(pattern, other.line));
  };
  const candidates = candidatesFor(mention).filter((source) => source.length <= LIMITS.metricPattern);
  const valueEnd = valueStart + (/^[^\s,|│}\]]*/.exec(line.slice(valueStart))?.[0].length ?? 0);
  const quote = line.slice(Math.min(label?.start ?? nameStart, nameStart), valueEnd).replace(/\s+/g, ' ');
  return { quote: clip(quote.trim(), 100, 'end'), pattern: candidates.find(picksIt) ?? candidates[0] ?? '' };
}

/**
 * The possible readings of a metric, starting with `taken`, or an empty list if there is only one. `others` holds the
 * last mention under each other label.
 */
export function rivalsOf(taken: Located, others: Located[]): RivalReading[] {
  const { second, reading } = taken;
  const all = [taken, ...others.filter((other) => isRival(taken, other))].slice(0, MOST_RIVALS);
  if (second && 'value' in reading && second.value !== reading.value) {
    all.splice(1, 0, { ...taken, reading: { value: second.value }, valueStart: second.start });
  }
  return all.length > 1 ? all.map((mention) => describe(mention, all)) : [];
}
