/** The names of metrics in a log, and the words that tell two values of one name apart. */

/**
 * Matches where a name may start: not within a longer name (`val_loss`, `val/loss`), nor in an echoed flag (`--loss`).
 */
export const NAME_START = String.raw`(?<![\p{L}\p{N}_])(?<![\p{L}\p{N}_][./@-])(?<!--)`;

/** What a value is said to be of: `val` in `val loss: 0.2`, or `Test` in `Test: [9/9] loss: 0.2`. */
export interface Label {
  /** Where the label lies in its line. */
  start: number;
  end: number;
  /** The same for labels that mean the same, such as `val` and `Validation`. */
  group: string;
  /** Whether the label stands right before the metric's name, as if it were part of the name. */
  isAdjacent: boolean;
}

const SPLITS =
  /(?<![\w./-])(?:(train(?:ing)?|learn)|(val(?:id(?:ation|ating)?)?|eval(?:uation|uating)?|dev)|test(?:ing)?)(?![\w/-]|\.\w)/gi;

/** Words before a name that do not make it another metric. */
const NEUTRAL = new Set(
  `a an the and with at of has had is was got for on to its my our new current last latest final initial starting
  avg average mean total overall epoch step iter iteration model result results metric metrics done finished complete
  completed end ended reached achieved info debug warn warning root`.split(/\s+/),
);

function lastSplit(text: string, offset: number): Label | undefined {
  let last: RegExpExecArray | undefined;
  for (let match; (match = SPLITS.exec(text));) last = match;
  if (!last) return undefined;
  const group = last[1] ? 'train' : last[2] ? 'val' : 'test';
  return { start: offset + last.index, end: offset + last.index + last[0].length, group, isAdjacent: false };
}

/** `train`, `val` or `test`, if the whole of some text is a word for one of them. */
export function splitNamedBy(text: string): string | undefined {
  const label = lastSplit(text, 0);
  return label?.start === 0 && label.end === text.length ? label.group : undefined;
}

/** The label of the name that starts at `to`, looking no further back than `from`. */
export function labelBefore(line: string, from: number, to: number): Label | undefined {
  const offset = Math.max(from, to - 200);
  const wordStart = line[to - 1] === ' ' && to > 1 ? line.lastIndexOf(' ', to - 2) + 1 : to;
  const word = /(?:^|[\t[(|,;:'"])([A-Za-z][\w'@-]{0,39}) $/.exec(line.slice(Math.max(offset, wordStart), to))?.[1];
  // In `opt=adam loss=0.2`, `opt: adam loss: 0.2` and the like, the word is another name's value.
  const start = to - 1 - (word?.length ?? 0);
  const isValue = word !== undefined && /\w: $/.test(line.slice(Math.max(0, start - 3), start)) && !lastSplit(word, 0);
  if (!word || NEUTRAL.has(word.toLowerCase()) || (isValue && word.toLowerCase() !== 'best')) {
    return lastSplit(line.slice(offset, to), offset);
  }
  const group = lastSplit(word.replace(/'s$/, ''), 0)?.group ?? word.toLowerCase();
  return { start, end: to - 1, group, isAdjacent: true };
}

const NAME = String.raw`(?:\w{1,30}'s )?[A-Za-z][\w./@-]{0,99}`;
const NAMED_VALUE = new RegExp(
  String.raw`${NAME_START}(${NAME})(?:\\?['"]?[ \t]{0,40}[=:][ \t]{0,40}(?:[\w.]{1,20}\(|['"])?-?\.?\d|[ \t|│]{1,60}-?\d*\.\d)(?![\d.]*(?:%\||:\d|\p{L}{2}))`,
  'gu',
);

/** The names that are followed by a number in some text, the last first. */
export function namesIn(text: string): string[] {
  return [...new Set([...text.matchAll(NAMED_VALUE)].flatMap(([, name]) => name ?? []).reverse())];
}
