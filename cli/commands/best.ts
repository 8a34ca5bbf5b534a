import { shellLine } from '../../client/display/shell.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { commandLineFor } from '../../client/local/attempts/command-line.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { noticesOf } from '../../client/source/job-state.ts';
import { phaseOf, type SourceOptions } from '../../client/source/source.ts';
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { paramsJson } from '../../operator/api/space/values.ts';
import { runCount } from '../../operator/api/spec/validation.ts';
import type { Ranked } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { resolveTemplate } from '../../operator/api/trial/container.ts';
import { paramsArguments } from '../../operator/api/trial/flags.ts';
import { configFor } from '../../operator/engine/plan/invocation.ts';
import { documentText, type DocumentFormat } from '../terminal/document.ts';
import { summaryOf } from '../terminal/summary.ts';
import { shellVariables } from '../terminal/variables.ts';

export interface BestOptions extends SourceOptions {
  output?: DocumentFormat | 'args' | 'command' | 'env';
}

/**
 * The trial's command as a shell line, with its seed and parameters set. The `TRIAL_` variables that have no value
 * outside a job, such as the paths of the result and the folder, are left out.
 */
function commandText({ metadata, spec, status }: TuningJob, owner: Ranked): string {
  if (spec.trial.resource || !resolveTemplate(spec.trial).container.command?.length)
    throw new InputError(`${metadata.name} has no trial.command to print: use -o args`);
  const id = { trial: owner.number, fold: runCount(spec) && 0, attempt: 0 };
  const launch = { id, owner, jobName: metadata.name, spec, seed: status?.seed ?? 0, generation: 0, revision: '' };
  const config = configFor(launch);
  const paths = { result: '', config: 'best-config.json', folder: '' };
  const { argv, env } = commandLineFor(launch, paths, {});
  const variables = Object.entries(env).filter(([name, value]) => value || !name.startsWith('TRIAL_'));
  const line = shellLine(['env', ...variables.map(([name, value]) => `${name}=${value}`), ...argv]);
  return config ? `${shellLine(['printf', '%s\\n', config.trimEnd()])} >${paths.config} && ${line}` : line;
}

function bestText(job: TuningJob, best: Ranked, format: NonNullable<BestOptions['output']>): string {
  const { space, trial } = specAsFound(job);
  const { number, value, params, metrics } = best;
  if (format === 'command') return commandText(job, best);
  if (format === 'args') return shellLine(paramsArguments(space, params, trial.flagStyle));
  if (format === 'env') return shellVariables(space, params);
  const members = `"params":${paramsJson(space, params)},"metrics":${JSON.stringify(metrics)}`;
  return documentText(`{"number":${number},"value":${value},${members}}`, format);
}

/** `parzen best` */
export async function best(name: string, options: BestOptions): Promise<number> {
  const job = await (await chooseSource(options, name)).get({ name });
  const { status } = job;
  if (!status?.best) {
    const cause = noticesOf(status)[0]?.message ?? 'No trial has given a feasible result yet.';
    throw new Error(oneLine(`${name} (${phaseOf(status)}) has no best trial. ${cause}`));
  }
  console.log(options.output ? bestText(job, status.best, options.output) : summaryOf(job));
  return EXIT.succeeded;
}
