/** Parzen's placeholders in `command`, `args` and `env`, and in any text of a `resource`. */
import { NAME_CHARACTERS } from '../space/space.ts';
import type { TrialSpec } from './trial-spec.ts';
import { trialTexts } from './trial-texts.ts';

const NAME = String.raw`params|(?:params?|trial|job)\.[^()]*`;
/** Matches `$$` first, so that `$$(params.x)` stays an escape, as it is for Kubernetes. */
const PLACEHOLDER = new RegExp(String.raw`\$\$|\$\((${NAME})\)`, 'g');

export const ALL_PARAMS = '$(params)';

/** The names inside each placeholder, such as `params.lr` or `trial.number`. */
export function placeholdersIn(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? []);
}

export function replacePlaceholders(text: string, valueOf: (name: string) => string): string {
  return text.replace(PLACEHOLDER, (whole, name?: string) => (name === undefined ? whole : valueOf(name)));
}

/** Makes whatever looks like a placeholder arrive as it is written. */
export function escapePlaceholders(text: string): string {
  return replacePlaceholders(text, (name) => `$$(${name})`);
}

/**
 * Replaces placeholders in a text that Kubernetes does not expand. It also turns the escape `$$(params.x)` into
 * `$(params.x)`, which Kubernetes would otherwise do.
 */
export function replaceInField(text: string, valueOf: (name: string) => string): string {
  const pattern = new RegExp(String.raw`\$?\$\((${NAME})\)`, 'g');
  return text.replace(pattern, (whole, name: string) => (whole.startsWith('$$') ? whole.slice(1) : valueOf(name)));
}

export const CONFIG_FILE = 'trial.config';
export const RESOURCE_NAME = 'trial.name';

const BARE_FLAG = new RegExp(String.raw`^--?\p{L}[${NAME_CHARACTERS}]*$`, 'u');

/** Whether an argument is a flag whose value is the next argument. */
export function isBareFlag(text: string | undefined): boolean {
  return BARE_FLAG.test(text ?? '');
}

export function usesPlaceholder(trial: TrialSpec, name: string): boolean {
  return trialTexts(trial).some(({ text }) => placeholdersIn(text).includes(name));
}

const PARAMETER = `([${NAME_CHARACTERS}]+)`;
/** The placeholder syntaxes of other tools: Katib, Azure ML, Jinja, Go templates, and a shell's braces. */
const FOREIGN_FORMS = [
  String.raw`\$\{(?:params?|trialParameters)\.${PARAMETER}\}`,
  String.raw`\$?\{\{ ?\.?(?:(?:params?|inputs|search_space)\.)?${PARAMETER} ?\}\}`,
  String.raw`\$params\.${PARAMETER}`,
  String.raw`\$\(${PARAMETER}\)`,
];
const FOREIGN_PLACEHOLDER = new RegExp(String.raw`(?<!\$)(?:${FOREIGN_FORMS.join('|')})`, 'gu');

/** What looks like a placeholder for one of these parameters, but that nothing will replace. */
export function foreignPlaceholdersIn(
  text: string,
  names: string[],
  variables: string[],
): { written: string; name: string }[] {
  return [...text.matchAll(FOREIGN_PLACEHOLDER)].flatMap(([written, ...groups]) => {
    const name = groups.find(Boolean) ?? '';
    const isVariable = written.startsWith('$(') && variables.includes(name);
    const isMeant = names.includes(name) || written.startsWith('${trialParameters.');
    return isMeant && !isVariable && placeholdersIn(written).length === 0 ? [{ written, name }] : [];
  });
}
