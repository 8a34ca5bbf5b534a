/* eslint-disable no-control-regex -- this file exists to remove control characters */
import { jsonBytes } from './json.ts';

const TERMINAL_CODES = /\x1b(?:\[[0-?]{0,64}[ -/]{0,4}[@-~]|\][^\x07\x1b\n]{0,512}(?:\x07|\x1b\\)|\([0-B])/g;
const CONTROL_CHARACTERS = /[\x00-\x08\x0b-\x1f\x7f-\x9f]/g;

/** Removes colour and cursor codes. Keras redraws its bar with backspaces, which count as `\r`. */
export function withoutTerminalCodes(text: string): string {
  // Looking for one character is many times quicker than running an expression.
  const plain = text.includes('\x1b') ? text.replace(TERMINAL_CODES, '') : text;
  return plain.includes('\x08') ? plain.replace(/\x08+/g, '\r') : plain;
}

/** Text that is safe to store and to print on a terminal. */
export function printable(text: string): string {
  return text.replace(TERMINAL_CODES, '').replace(CONTROL_CHARACTERS, '').toWellFormed();
}

export function oneLine(text: string): string {
  return printable(text).replace(/[\n\t]/g, ' ');
}

/** Printable text cut to a size in stored bytes, keeping its start or its end. */
export function clip(text: string, bytes: number, keep: 'start' | 'end' = 'start'): string {
  const whole = printable(text);
  let kept = whole;
  for (let length = Math.min(bytes, whole.length); jsonBytes(kept) > bytes; length = Math.floor(length * 0.9)) {
    kept = (keep === 'start' ? `${whole.slice(0, length)}…` : `…${whole.slice(-length - 1)}`).toWellFormed();
  }
  // A slice would keep the whole text alive.
  return structuredClone(kept);
}
