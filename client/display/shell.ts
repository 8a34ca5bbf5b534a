/* eslint-disable no-control-regex -- control characters need their own kind of quoting */
/** Text that a shell reads back exactly. */

const PLAIN = /^[\w@%+:,./-][\w@%+=:,./-]*$/;
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f]/;

export function shellWord(text: string): string {
  if (PLAIN.test(text)) return text;
  if (!CONTROL.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  // Control characters could drive the terminal, so they are escaped. Quotes are too, so that a shell without $'…' sees
  // only text.
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `$'${text.replace(/[\x00-\x1f\x7f'\\]/g, octal)}'`;
}

export function shellLine(words: readonly string[]): string {
  return words.map(shellWord).join(' ');
}
