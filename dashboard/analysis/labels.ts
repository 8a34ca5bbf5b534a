/** Fits users' names and values into the room that a chart has for them, so that no two read alike. */
import type { Tick } from './scale.ts';

/** About how many pixels a character of a tick's label takes, in the widest of the usual fonts. */
export const CHARACTER_PIXELS = 6.6;
const GAP_PIXELS = 6;
const LEAST_CHARACTERS = 4;

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/** Shortens a text to `most` characters. If it would then read like one of `others`, the part that differs is kept. */
export function shortened(text: string, others: readonly string[], most: number): string {
  const room = Math.max(LEAST_CHARACTERS, Math.floor(most)) - 1;
  if (text.length <= room + 1) return text;
  const differsAt = Math.max(0, ...others.filter((other) => other !== text).map((other) => sharedStart(text, other)));
  if (differsAt < room) return `${text.slice(0, room)}…`;
  const head = Math.floor(room / 3);
  const tail = room - head;
  if (differsAt >= text.length - tail) return `${text.slice(0, head)}…${text.slice(-tail)}`;
  return `${text.slice(0, head)}…${text.slice(differsAt, differsAt + tail - 1)}…`;
}

/** Breaks a name into lines of at most `width` characters, after a `_`, `.`, `-` or `/` where it can. */
export function wrapped(name: string, width: number): string[] {
  const parts = name.match(new RegExp(`[^-_./ ]{1,${width - 1}}[-_./ ]*|[-_./ ]+`, 'gu')) ?? [];
  return parts.reduce<string[]>((lines, part) => {
    const last = lines.at(-1);
    return last !== undefined && last.length + part.length <= width ? lines.with(-1, last + part) : [...lines, part];
  }, []);
}

/**
 * The ticks whose labels fit side by side, if one unit of position takes `pixels`. A tick beyond the scale, such as
 * `inactive`, is placed first, since without its label its trials would read as values.
 */
export function fittingTicks(ticks: readonly Tick[], pixels: number): Tick[] {
  const isBeyond = ([position]: Tick): number => Number(position < 0 || position > 1);
  const overlap = ([a, first]: Tick, [b, second]: Tick): boolean =>
    Math.abs(a - b) * pixels < ((first.length + second.length) * CHARACTER_PIXELS) / 2 + GAP_PIXELS;
  return ticks
    .toSorted((a, b) => isBeyond(b) - isBeyond(a))
    .reduce<Tick[]>(
      (kept, tick) => (isBeyond(tick) || !kept.some((other) => overlap(tick, other)) ? [...kept, tick] : kept),
      [],
    );
}
