/** The shell line that runs a trial again, outside its job. */
import type { TuningJob } from '../../operator/api/job.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { runCount } from '../../operator/api/spec/validation.ts';
import { resolveTemplate, templateSchema } from '../../operator/api/trial/container.ts';
import { configFor } from '../../operator/engine/plan/invocation.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';
import { shellLine } from '../display/shell.ts';
import { InputError } from '../errors.ts';
import { commandLineFor } from '../local/attempts/command-line.ts';

/** Matches the commands with which the Python package starts a worker, on this machine and on a cluster. */
const PYTHON_WORKER = /from parzen\._worker\.main import|^\/parzen\/upload\/start\.py$/;

/** Whether the job's trials run a command of the user's own, as opposed to a resource or a Python function. */
export function hasOwnCommand({ trial }: Spec): boolean {
  // A job is shown even if its template is malformed, which `resolveTemplate` would throw for.
  if (trial.resource || !templateSchema.safeParse(trial.template ?? {}).success) return false;
  const command = resolveTemplate(trial).container.command ?? [];
  return command.length > 0 && !command.some((word) => PYTHON_WORKER.test(word));
}

/**
 * A trial's command as a shell line, with its seed and parameters set. The `TRIAL_` variables that have no value
 * outside a job, such as the paths of the result and the folder, are left out.
 */
export function trialCommand({ metadata, spec, status }: TuningJob, owner: RunWithId['owner']): string {
  if (spec.trial.resource || !resolveTemplate(spec.trial).container.command?.length)
    throw new InputError(`${metadata.name} has no trial.command to print: use -o args`);
  const id = { trial: owner.number, fold: runCount(spec) && 0, attempt: 0 };
  const launch = { id, owner, jobName: metadata.name, spec, seed: status?.seed ?? 0, generation: 0, revision: '' };
  const config = configFor(launch);
  const stem = owner.number === status?.best?.number ? 'best' : `trial-${owner.number}`;
  const paths = { result: '', config: `${stem}-config.json`, folder: '' };
  const { argv, env } = commandLineFor(launch, paths, {});
  const variables = Object.entries(env).filter(([name, value]) => value || !name.startsWith('TRIAL_'));
  const line = shellLine(['env', ...variables.map(([name, value]) => `${name}=${value}`), ...argv]);
  return config ? `${shellLine(['printf', '%s\\n', config.trimEnd()])} >${paths.config} && ${line}` : line;
}
