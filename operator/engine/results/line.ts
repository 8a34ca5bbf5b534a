/** Finds a metric's values in one line of a log. */
import { RE2JS } from 're2js';
import type { Reading } from '../state/log.ts';
import { labelBefore, NAME_START, type Label } from './name.ts';
import { LONGEST_VALUE, readNumber } from './number.ts';
import { METER_START } from './progress-bar.ts';

/** One value of a metric, where it stands in its line. */
export interface Mention {
  reading: Reading;
  nameStart: number;
  valueStart: number;
  label?: Label | undefined;
  /** Another number that follows under the same name, such as the running mean in `0.512 (0.734)`. */
  second?: { value: number; start: number } | undefined;
}

export interface MetricFinder {
  /** Text that every line with a value contains, for a quick first test. Empty if no such text is known. */
  needle: string;
  /** The metric's values in a line, from left to right. */
  find(line: string): Mention[];
}

/** With no `=` or `:`, a whole number could be prose (`loss 3 times`), so it counts only if it fills a cell. */
const COLUMN_VALUE = /^(?:[\w.]{1,20}\()?[-+\u2212]?(?:\d*\.\d|\d+e[-+]?\d|(?:nan|inf)\b)/i;
const WHOLE_CELL = /^-?\d+%?[ \t]*(?:$|[|│┃])/;
const SECOND_VALUE =
  /^%?(?: ?\( ?(?:(?:avg|mean)\.?:? ?)?|[ \t|│┃]+)(?=(-?\d*\.\d+(?:e[-+]?\d+)?)(%?) ?(?:$|[),|│┃\t ]))/i;

function depthChange(text: string): number {
  return text.includes('{') || text.includes('}') ? text.split('{').length - text.split('}').length : 0;
}

function secondValue(rest: string, restStart: number): Mention['second'] {
  const match = SECOND_VALUE.exec(rest);
  // In `0.93 (93.0%)`, the second is the same value again.
  if (!match || (match[2] === '%' && !rest.startsWith('%'))) return undefined;
  return { value: Number(match[1]), start: restStart + match[0].length };
}

/**
 * Finds values by the metric's name: `loss=0.21`, `loss: 0.21`, `loss 0.21`, `| loss | 0.21 |`, or a key of a JSON line
 * or a Python dict.
 */
function byName(metric: string): MetricFinder {
  const name = metric.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const key = new RegExp(
    String.raw`(?:\\?"${name}\\?"|'${name}'|${NAME_START}${name})(?:[ \t]{0,80}([=:|│┃])[ \t]{0,80}|[ \t]{2,80}|[ \t](?!\d+ [^|│┃]))`,
    'gu',
  );
  function find(line: string): Mention[] {
    let mentions: Mention[] = [];
    let position = 0;
    let depth = 0;
    let foundDepth = Infinity;
    for (let match; (match = key.exec(line));) {
      const from = position;
      const sign = match[1] ?? ' ';
      const nameStart = match.index;
      depth += depthChange(line.slice(from, nameStart));
      position = nameStart + match[0].length;
      const text = line.slice(position, position + LONGEST_VALUE);
      const isColumn = sign !== '=' && sign !== ':';
      const isCell = (sign !== ' ' || match[0].length > metric.length + 1) && WHOLE_CELL.test(text);
      if (METER_START.test(text) || (isColumn && !isCell && !COLUMN_VALUE.test(text))) continue;
      const number = text === '' && sign === '=' ? { value: NaN, rest: '' } : readNumber(text);
      // A nested object's key does not beat the outer one's.
      if (!number || depth > foundDepth || (isColumn && 'unclear' in number)) continue;
      if (depth < foundDepth) [mentions, foundDepth] = [[], depth];
      mentions.push({
        reading: 'value' in number ? { value: number.value } : { unclear: number.unclear },
        nameStart,
        valueStart: position,
        label: labelBefore(line, from, nameStart),
        second: secondValue(number.rest, position + text.length - number.rest.length),
      });
    }
    return mentions;
  }
  return { needle: metric, find };
}

/** The groups named `or2`, `or3` and so on, which hold the value in the alternatives that lack the first group. */
function alternativeGroups(pattern: RE2JS): number[] {
  return Object.entries(pattern.namedGroups()).flatMap(([name, group]) => (/^or\d+$/.test(name) ? group : []));
}

/** The first group of the last match or an alternative to it, or all of that match if the pattern has no group. */
export function lastMatch(pattern: RE2JS, line: string): { text: string; start: number } | undefined {
  const matcher = pattern.matcher(line);
  let found: { text: string; start: number } | undefined;
  // Each search may read to the line's end, so their number is bounded to keep the time linear.
  for (let i = 0; i < 16 && matcher.find(); i++) {
    let group = Math.min(1, matcher.groupCount());
    if (matcher.start(group) < 0) group = alternativeGroups(pattern).find((each) => matcher.start(each) >= 0) ?? group;
    const text = matcher.group(group);
    if (text !== null) found = { text, start: matcher.start(group) };
  }
  return found;
}

function byPattern(source: string): MetricFinder {
  // Compiling takes longer than reading a short log, and many logs are empty.
  let pattern: RE2JS | undefined;
  function find(line: string): Mention[] {
    pattern ??= RE2JS.compile(source);
    const match = lastMatch(pattern, line);
    if (!match) return [];
    const number = readNumber(match.text.trim().slice(0, LONGEST_VALUE));
    const unclear = number && 'unclear' in number ? number.unclear : match.text.slice(0, 40);
    const reading = number && 'value' in number ? { value: number.value } : { unclear };
    return [{ reading, nameStart: match.start, valueStart: match.start }];
  }
  return { needle: '', find };
}

export function metricFinder(metric: string, pattern: string | undefined): MetricFinder {
  return pattern === undefined ? byName(metric) : byPattern(pattern);
}
