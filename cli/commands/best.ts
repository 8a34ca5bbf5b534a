import { commandWarning } from '../../client/display/edits.ts';
import { shellLine } from '../../client/display/shell.ts';
import { EXIT } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { noticesOf } from '../../client/source/job-state.ts';
import { phaseOf, type SourceOptions } from '../../client/source/source.ts';
import { commandHistory, trialCommand } from '../../client/source/trial-command.ts';
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { paramsJson } from '../../operator/api/space/values.ts';
import type { Ranked } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { paramsArguments } from '../../operator/api/trial/flags.ts';
import { documentText, type DocumentFormat } from '../terminal/document.ts';
import { summaryOf } from '../terminal/summary.ts';
import { shellVariables } from '../terminal/variables.ts';

export interface BestOptions extends SourceOptions {
  output?: DocumentFormat | 'args' | 'command' | 'env';
}

function bestText(job: TuningJob, best: Ranked, format: NonNullable<BestOptions['output']>): string {
  const { space, trial } = specAsFound(job);
  const { number, value, params, metrics } = best;
  if (format === 'command') return trialCommand(job, best);
  if (format === 'args') return shellLine(paramsArguments(space, params, trial.flagStyle));
  if (format === 'env') return shellVariables(space, params);
  const members = `"params":${paramsJson(space, params)},"metrics":${JSON.stringify(metrics)}`;
  return documentText(`{"number":${number},"value":${value},${members}}`, format);
}

/** Says so if the best trial ran before an edit of the command. `job` must come from `withHistory`. */
function warnOfEdit(job: TuningJob): void {
  const trial = job.status?.trials.find(({ number }) => number === job.status?.best?.number);
  const warning = trial && commandWarning(commandHistory(job), trial);
  if (warning) console.error(`parzen: ${warning}`);
}

/** `parzen best` */
export async function best(name: string, options: BestOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  const { status } = job;
  if (!status?.best) {
    const cause = noticesOf(status)[0]?.message ?? 'No trial has given a feasible result yet.';
    throw new Error(oneLine(`${name} (${phaseOf(status)}) has no best trial. ${cause}`));
  }
  console.log(options.output ? bestText(job, status.best, options.output) : summaryOf(job));
  if (options.output === 'command') warnOfEdit(await source.withHistory(job));
  return EXIT.succeeded;
}
