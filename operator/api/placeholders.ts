/** Parzen's placeholders in `command`, `args` and `env`. */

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
