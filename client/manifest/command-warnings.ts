/** Warnings for a manifest that is valid, but whose command line will probably not do what its author expects. */
import type { Json } from '../../operator/api/json.ts';
import { foreignPlaceholders } from '../../operator/api/rules/trial-rules.ts';
import type { Problem } from '../../operator/api/schema/rule.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { paramsArguments } from '../../operator/api/trial/flags.ts';
import { usesPlaceholder } from '../../operator/api/trial/placeholders.ts';

function hazardOf(value: Json): string | undefined {
  if (value === false) return 'which store_true refuses, and type=bool reads as True';
  if (value === true) return 'which store_true refuses';
  if (value === null) return 'which a script gets as the text "null"';
  return Array.isArray(value) ? 'which nargs refuses' : undefined;
}

function unstyledValues({ space, trial }: Spec): Problem[] {
  if (trial.flagStyle || !usesPlaceholder(trial, 'params')) return [];
  return space.flatMap((parameter, index) => {
    const hazards = (parameter.values ?? []).filter(hazardOf);
    const value = hazards.includes(false) ? false : hazards[0];
    if (value === undefined) return [];
    const spelled = paramsArguments([parameter], { [parameter.name]: value }).join(' ');
    const message = `$(params) passes ${spelled}, ${hazardOf(value) ?? ''}: set trial.flagStyle to argparse or hydra, or to plain if the script reads this form`;
    return { path: ['spec', 'space', index], subject: parameter.name, message };
  });
}

function unsplitCommand({ trial: { command: [program = ''] = [] } }: Spec): Problem[] {
  const message = `the first entry is the program alone: split it, as in ${JSON.stringify(program.split(/\s+/))}`;
  return /^[\w.-]+\s/.test(program) ? [{ path: ['spec', 'trial', 'command'], message }] : [];
}

export function commandWarnings(spec: Spec): Problem[] {
  return [...unstyledValues(spec), ...unsplitCommand(spec), ...foreignPlaceholders(spec)];
}
