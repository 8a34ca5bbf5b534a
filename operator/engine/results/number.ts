/** Reads a number as training scripts print one. */
import type { Reading } from '../state/log.ts';

/** `tensor(0.21)`, `np.float64(0.21)`, `array([0.21])`, `"0.21"` */
const WRAPPER = /^(?:(?:\w{1,20}\.){0,3}(?:tensor|array|b?float\d{0,3}|u?int\d{0,2}|decimal)\()?(\[{0,4})\s?['"]?/i;
const NUMBER = /^[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/i;
const NOT_FINITE = /^(?:[-+]?(?:nan|inf(?:inity)?)|none|null|undefined)(?!\w)/i;
/** What turns the digits before it into something else: `0,21`, `1.2.3`, `98/100`, `1:30`, `1.2k`, `950ms`. */
const CONTINUATION = /^(?:[,._/:']\d|\p{L})/u;

export const LONGEST_VALUE = 400;

/** The value at the start of `text`, and what follows it. Undefined if it is no number at all, such as `hinge`. */
export function readNumber(text: string): (Reading & { rest: string }) | undefined {
  // Most values are plain digits, and a long log has millions of them.
  const isPlain = /^\d+(?:\.\d|[\s,]|$)/.test(text);
  const [wrapper = '', brackets] = (isPlain ? null : WRAPPER.exec(text)) ?? [];
  const bare = isPlain ? text : text.slice(wrapper.length).replace(/^\u2212/, '-');
  const word = isPlain ? undefined : NOT_FINITE.exec(bare)?.[0];
  if (word) {
    const infinity = word.startsWith('-') ? -Infinity : Infinity;
    return { value: /^[-+]?inf/i.test(word) ? infinity : NaN, rest: bare.slice(word.length) };
  }
  const digits = NUMBER.exec(bare)?.[0];
  if (!digits) return undefined;
  const rest = bare.slice(digits.length);
  const isList = Boolean(brackets) && !/^['"]?\s?\]/.test(rest);
  if (isList) return { unclear: text.slice(0, 40), rest };
  // A full stop may end a sentence: in `loss=3.Done`, `Done` is not a unit.
  if (!digits.endsWith('.') && CONTINUATION.test(rest)) return { unclear: /^\S{0,40}/.exec(text)?.[0] ?? '', rest };
  return { value: Number(digits), rest };
}
