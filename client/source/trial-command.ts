/** The shell line that runs a trial again, outside its job. */
import { randomUUID } from 'node:crypto';
import { trialGeneration, type TuningJob } from '../../operator/api/job.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { runCount } from '../../operator/api/spec/validation.ts';
import { resolveTemplate, templateSchema } from '../../operator/api/trial/container.ts';
import { configFor } from '../../operator/engine/plan/invocation.ts';
import type { RunWithId } from '../../operator/engine/state/attempt.ts';
import { commandHash } from '../../operator/engine/state/commands.ts';
import type { CommandHistory } from '../display/edits.ts';
import { shellLine, shellWord } from '../display/shell.ts';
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

export function commandHistory(job: TuningJob): CommandHistory {
  const present = commandHash(job.spec);
  const commands = (job.status?.commands ?? []).map(({ since, hash }) => ({ since, isPresent: hash === present }));
  return { generation: trialGeneration(job), commands };
}

/** A shell line in which the shell puts its working directory in place of `marker`. */
function lineFromHere(words: string[], marker: string): string {
  const quoted = (word: string): string =>
    word
      .split(marker)
      .map((part) => part && shellWord(part))
      .join('"$PWD"');
  return words.map((word) => quoted(word) || shellWord('')).join(' ');
}

/**
 * A trial's command as a shell line, with its seed and parameters set. The line makes a new `TRIAL_DIR` in the working
 * directory, so that the trial's own files stay as they are. `TRIAL_RESULT` is set only if the command names it, since
 * the helpers print their result when it is not.
 */
export function trialCommand({ metadata, spec, status }: TuningJob, owner: RunWithId['owner']): string {
  if (spec.trial.resource || !resolveTemplate(spec.trial).container.command?.length)
    throw new InputError(`${metadata.name} has no trial.command to print: use -o args`);
  const id = { trial: owner.number, fold: runCount(spec) && 0, attempt: 0 };
  const launch = { id, owner, jobName: metadata.name, spec, seed: status?.seed ?? 0, generation: 0, revision: '' };
  const config = configFor(launch);
  const stem = owner.number === status?.best?.number ? 'best' : `trial-${owner.number}`;
  const folder = `${metadata.name}-trial-${owner.number}`;
  const here = randomUUID();
  const namesResult = JSON.stringify(resolveTemplate(spec.trial).container).includes('TRIAL_RESULT');
  const result = namesResult ? `${here}/${folder}/result` : '';
  const paths = { result, config: `${stem}-config.json`, folder: `${here}/${folder}` };
  const { argv, env } = commandLineFor(launch, paths, {});
  const variables = Object.entries(env).filter(([name, value]) => value || !name.startsWith('TRIAL_'));
  const words = ['env', ...variables.map(([name, value]) => `${name}=${value}`), ...argv];
  const steps = [
    words.some((word) => word.includes(here)) && shellLine(['mkdir', '-p', folder]),
    config && `${shellLine(['printf', '%s\\n', config.trimEnd()])} >${paths.config}`,
    lineFromHere(words, here),
  ];
  return steps.filter(Boolean).join(' && ');
}
