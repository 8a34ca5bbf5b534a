/** How `$(params)` spells a trial's parameters on its command line. */
import type { Json } from '../json.ts';
import type { Parameter, Params, Space } from '../space/space.ts';
import { activeValues, valueJson, valueText } from '../space/values.ts';

export const FLAG_STYLES = ['plain', 'argparse', 'hydra'] as const;

export type FlagStyle = (typeof FLAG_STYLES)[number];

/** A value as an argument of its own. argparse would take `-2.0e-7` for a flag, but not `-0.0000002`. */
export function argumentText(parameter: Parameter, value: Json, isNested = false): string {
  const text = valueText(parameter, value, isNested);
  const [, first, rest = '', exponent] = (typeof value === 'number' && /^-(\d)\.(\d+)e(.+)$/.exec(text)) || [];
  if (!first) return text;
  const digits = first + rest.replace(/^0$/, '');
  const power = Number(exponent);
  return power < 0 ? `-0.${'0'.repeat(-power - 1)}${digits}` : `-${digits.padEnd(power + 1, '0')}.0`;
}

/** `--name=value`. A flag with one dash takes its value as the next argument, since Click would keep the `=`. */
function withValue(flag: string, parameter: Parameter, value: Json): string[] {
  if (!/^-[^-]/.test(flag)) return [`${flag}=${valueText(parameter, value)}`];
  const looksLikeFlag = typeof value === 'string' && value.startsWith('-');
  return looksLikeFlag ? [`${flag}${flag.length > 2 ? '=' : ''}${value}`] : [flag, argumentText(parameter, value)];
}

/** Whether a flag turns its parameter off, as `--no-amp` does for `amp`, but not for `no_amp`. */
function isNegation(flag: string, name: string): boolean {
  const isNegativeName = /(^|\.)(no|disable|skip|without)[-_A-Z]/.test(name);
  return flag === `--no${name}` || (/^--no[-_]/.test(flag) && !isNegativeName);
}

function argparseArguments(parameter: Parameter, value: Json): string[] {
  const { name, flag = `--${name}` } = parameter;
  if (value === null) return [];
  if (typeof value === 'boolean') return value === isNegation(flag, name) ? [] : [flag];
  if (!Array.isArray(value)) return withValue(flag, parameter, value);
  return [flag, ...value.map((item) => argumentText(parameter, item, true))];
}

/** Text that Hydra's override grammar reads back as the same text, and that OmegaConf does not interpolate. */
function hydraString(text: string): string {
  if (/^[A-Za-z_][\w./-]*$/.test(text) && !/^(true|false|null|inf|nan)$/i.test(text)) return text;
  // In both grammars, backslashes are doubled only where they come before something special.
  const literal = text.replace(/(?<!\\)(\\*)\$\{/g, (_, slashes: string) => `${slashes}${slashes}\\\${`);
  return `'${literal.replace(/(?<!\\)(\\*)('|$)/g, (_, slashes: string, quote: string) => slashes + slashes + (quote && "\\'"))}'`;
}

function hydraValue(parameter: Parameter, value: Json, isNested: boolean): string {
  if (typeof value === 'string') return hydraString(value);
  if (Array.isArray(value)) return `[${value.map((item) => hydraValue(parameter, item, true)).join(',')}]`;
  if (typeof value !== 'object' || !value) return valueJson(parameter, value, isNested);
  // A key cannot be quoted.
  const members = Object.entries(value).map(
    ([key, item]) => `${key.replace(/[\\()[\]{}:=, \t]/g, '\\$&')}:${hydraValue(parameter, item, true)}`,
  );
  return `{${members.join(',')}}`;
}

const SPELLINGS: Record<FlagStyle, (parameter: Parameter, value: Json) => string[]> = {
  plain: (parameter, value) => withValue(parameter.flag ?? `--${parameter.name}`, parameter, value),
  argparse: argparseArguments,
  hydra: (parameter, value) => [`${parameter.flag ?? parameter.name}=${hydraValue(parameter, value, false)}`],
};

/** The arguments for the active parameters. */
export function paramsArguments(space: Space, params: Params, style: FlagStyle = 'plain'): string[] {
  return activeValues(space, params).flatMap(([parameter, value]) => SPELLINGS[style](parameter, value));
}
