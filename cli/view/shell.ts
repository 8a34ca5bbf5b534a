/* eslint-disable no-control-regex -- control characters need their own kind of quoting */
/** Text that a shell reads back exactly. The dashboard uses this too. */
import type { Params, Space } from '../../operator/api/space.ts';
import { activeValues, valueText } from '../../operator/api/values.ts';
import { InputError } from '../errors.ts';

const PLAIN = /^[\w@%+:,./-][\w@%+=:,./-]*$/;
const CONTROL = /[\x00-\x08\x0b-\x1f\x7f]/;

export function shellWord(text: string): string {
  if (PLAIN.test(text)) return text;
  if (!CONTROL.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  // Printed raw, these could drive the terminal. Quotes are escaped too, so a shell without $'…' sees only text.
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `$'${text.replace(/[\x00-\x1f\x7f'\\]/g, octal)}'`;
}

export function shellLine(words: readonly string[]): string {
  return words.map(shellWord).join(' ');
}

/** `PARAM_MODEL_LR=0.1` for `model.lr`. The prefix keeps a parameter from setting `PATH` or `BASH_ENV`. */
export function shellVariables(space: Space, params: Params): string {
  const owners = new Map<string, string>();
  const lines = activeValues(space, params).map(([parameter, value]) => {
    const variable = `PARAM_${parameter.name.toUpperCase().replace(/\W/g, '_')}`;
    const rival = owners.get(variable);
    if (rival) throw new InputError(`${rival} and ${parameter.name} would both be ${variable}: use args or json`);
    owners.set(variable, parameter.name);
    return `${variable}=${shellWord(valueText(parameter, value))}`;
  });
  return lines.join('\n');
}
