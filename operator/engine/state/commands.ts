/** Tells the trials that were started as the present spec would start them from those that ran before an edit. */
import { canonicalJson } from '../../api/json.ts';
import type { Spec } from '../../api/spec/spec.ts';
import type { Status } from '../../api/status/status.ts';
import { resolveTemplate, templateSchema } from '../../api/trial/container.ts';
import { hash } from './hash.ts';

const MOST_COMMANDS = 10;
/** The variable whose value changes with a Python objective's code, data and constants. */
const OBJECTIVE_VARIABLE = 'PARZEN_OBJECTIVE';

/**
 * A hash of what tells a trial what to do. The budget, the resources and the like are left out, and so is the command
 * that starts a Python objective's worker. Statuses hold this hash, so it must stay the same for the same spec.
 */
export function commandHash({ trial }: Spec): string {
  const isReadable = templateSchema.safeParse(trial.template ?? {}).success;
  const { image, command, args, env } = isReadable ? resolveTemplate(trial).container : trial;
  const isFunction = env?.some(({ name }) => name === OBJECTIVE_VARIABLE);
  const { flagStyle = 'plain', config, resource } = trial;
  const parts = [image, isFunction ? undefined : command, args, env, flagStyle, config, resource];
  return hash(canonicalJson(parts.map((part) => part ?? null))).toString(36);
}

/** `status.commands`, with the command of this generation of the spec as its last. */
export function withCommand(commands: Status['commands'] = [], hash: string, since: number): Status['commands'] {
  return commands.at(-1)?.hash === hash ? commands : [...commands, { since, hash }].slice(-MOST_COMMANDS);
}
