import { own } from '../../../operator/api/json.ts';
import { containerFor, type TrialPaths } from '../../../operator/engine/plan/invocation.ts';
import type { Launch } from '../../../operator/engine/state/actions.ts';

/**
 * Expands variables as the kubelet does: `$$` is a dollar, `$(NAME)` is a declared variable, and anything else stays as
 * it is.
 */
function expand(text: string, variables: Record<string, string>): string {
  return text.replace(/\$\$|\$\(([^)]*)\)/g, (whole, name?: string) =>
    name === undefined ? '$' : (own(variables, name) ?? whole),
  );
}

/** What a trial's process is started with. A variable with `valueFrom` takes its value from `inherited`. */
export function commandLineFor(
  launch: Launch,
  paths: TrialPaths,
  inherited: NodeJS.ProcessEnv,
): { argv: string[]; env: Record<string, string> } {
  const { command, args, env: declared } = containerFor(launch, paths);
  const env: Record<string, string> = {};
  for (const { name, value, valueFrom } of declared ?? []) {
    const resolved = valueFrom ? own(inherited, name) : expand(value ?? '', env);
    if (resolved !== undefined) env[name] = resolved;
  }
  return { argv: [...(command ?? []), ...(args ?? [])].map((word) => expand(word, env)), env };
}
