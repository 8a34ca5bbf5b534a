/** Finds a metric's value, and the step, in one line of a log. */
import { RE2JS } from 're2js';
import type { Reading } from '../state/log.ts';
import { LONGEST_VALUE, readNumber } from './number.ts';

export interface MetricFinder {
  metric: string;
  /** Text that any line with a value holds; empty if there is none. */
  needle: string;
  find(line: string): Reading | undefined;
}

/** Not the end of a longer name (`val_loss`, `val/loss`), nor an echoed flag (`--loss`). */
const NAME_START = String.raw`(?<![\p{L}\p{N}_])(?<![\p{L}\p{N}_][./@-])(?<!--)`;

function keyPattern(name: string): string {
  return String.raw`(?:\\?"${name}\\?"|'${name}'|${NAME_START}${name})[ \t]{0,40}`;
}

function depthChange(text: string): number {
  return text.split('{').length - text.split('}').length;
}

/** `loss=0.21`, `loss: 0.21`, or a key of a JSON line or a Python dict. */
function byName(metric: string): MetricFinder {
  const escaped = metric.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');
  const key = new RegExp(String.raw`${keyPattern(escaped)}([=:])[ \t]{0,40}`, 'gu');
  return {
    metric,
    needle: metric,
    find(line) {
      let found: Reading | undefined;
      let [position, depth, foundDepth] = [0, 0, Infinity];
      for (const match of line.matchAll(key)) {
        depth += depthChange(line.slice(position, match.index));
        position = match.index + match[0].length;
        const text = line.slice(position, position + LONGEST_VALUE);
        const reading = text === '' && match[1] === '=' ? { value: NaN } : readNumber(text);
        // The last one wins, but a nested object's key does not beat the outer one's.
        if (reading && depth <= foundDepth) [found, foundDepth] = [reading, depth];
      }
      return found;
    },
  };
}

function byPattern(metric: string, source: string): MetricFinder {
  const pattern = RE2JS.compile(source);
  return {
    metric,
    needle: '',
    find(line) {
      const matcher = pattern.matcher(line);
      let text: string | undefined;
      // Each search may read to the line's end, so their number is bounded to keep the time linear.
      for (let i = 0; i < 16 && matcher.find(); i++) text = matcher.group(Math.min(1, matcher.groupCount())) ?? text;
      if (text === undefined) return undefined;
      return readNumber(text.trim().slice(0, LONGEST_VALUE)) ?? { unclear: text.slice(0, 40) };
    },
  };
}

export function metricFinder(metric: string, pattern: string | undefined): MetricFinder {
  return pattern === undefined ? byName(metric) : byPattern(metric, pattern);
}

/** `epoch` comes first, since a `step` beside it often restarts with each epoch. */
const STEP_PATTERNS = ['epoch', 'step'].map(
  (name) =>
    new RegExp(
      String.raw`${keyPattern(name)}[=:]?[ \t]{0,40}(?:\[\s{0,8}|[\w.]{1,20}\()?(\d{1,15}(?:\.\d{1,20})?)`,
      'iu',
    ),
);

/** `step=3`, `"epoch": 3`, `Epoch 3/10`, `Epoch [3/10]` */
export function findStep(line: string): number | undefined {
  for (const pattern of STEP_PATTERNS) {
    const step = pattern.exec(line)?.[1];
    if (step !== undefined) return Number(step);
  }
  return undefined;
}
