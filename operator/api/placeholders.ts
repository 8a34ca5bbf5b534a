/** Parzen's placeholders in `command`, `args` and `env`. */
import { resolveTemplate, type Container } from './container.ts';
import type { TrialSpec } from './trial-spec.ts';

/** Matches `$$` first, so that `$$(params.x)` stays an escape, as it is for Kubernetes. */
const PLACEHOLDER = /\$\$|\$\((params|(?:params?|trial|job)\.[^()]*)\)/g;

export const ALL_PARAMS = '$(params)';

/** The names inside each placeholder, such as `params.lr` or `trial.number`. */
export function placeholdersIn(text: string): string[] {
  return [...text.matchAll(PLACEHOLDER)].flatMap(([, name]) => name ?? []);
}

export function replacePlaceholders(text: string, valueOf: (name: string) => string): string {
  return text.replace(PLACEHOLDER, (whole, name?: string) => (name === undefined ? whole : valueOf(name)));
}

export const CONFIG_FILE = 'trial.config';

/** Whether an argument is a flag whose value is the next argument. */
export function isBareFlag(text: string | undefined): boolean {
  return /^--?[A-Za-z][\w.-]*$/.test(text ?? '');
}

/** Every text of a container that may hold placeholders. */
export function textsOf({ command, args, env }: Container): string[] {
  return [...(command ?? []), ...(args ?? []), ...(env ?? []).map(({ value }) => value ?? '')];
}

export function usesPlaceholder(trial: TrialSpec, name: string): boolean {
  return textsOf(resolveTemplate(trial).container).some((text) => placeholdersIn(text).includes(name));
}

/** The ways of other tools: Katib, Azure ML, Jinja, Go templates, and a shell's braces. */
const FOREIGN_PLACEHOLDER =
  /(?<!\$)(?:\$\{(?:params?|trialParameters)\.([\w.-]+)\}|\$?\{\{ ?\.?(?:(?:params?|inputs|search_space)\.)?([\w.-]+) ?\}\}|\$params\.([\w.-]+)|\$\(([\w.-]+)\))/g;

/** What looks like a placeholder for one of these parameters, but that nothing will replace. */
export function foreignPlaceholdersIn(
  text: string,
  names: string[],
  container: Container,
): { written: string; name: string }[] {
  return [...text.matchAll(FOREIGN_PLACEHOLDER)].flatMap(([written, ...groups]) => {
    const name = groups.find(Boolean) ?? '';
    const isVariable = written.startsWith('$(') && container.env?.some((variable) => variable.name === name);
    const isMeant = names.includes(name) || written.startsWith('${trialParameters.');
    return isMeant && !isVariable && placeholdersIn(written).length === 0 ? [{ written, name }] : [];
  });
}
