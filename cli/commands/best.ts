import { shellLine } from '../../display/shell.ts';
import { paramsArguments } from '../../operator/api/flags.ts';
import type { Spec } from '../../operator/api/spec.ts';
import type { Ranked } from '../../operator/api/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { paramsJson } from '../../operator/api/values.ts';
import { EXIT } from '../errors.ts';
import { chooseSource } from '../source/choose.ts';
import { phaseOf, type SourceOptions } from '../source/source.ts';
import { documentText, type DocumentFormat } from '../view/document.ts';
import { noticesOf } from '../view/job-state.ts';
import { summaryOf } from '../view/summary.ts';
import { shellVariables } from '../view/variables.ts';

export interface BestOptions extends SourceOptions {
  output?: DocumentFormat | 'args' | 'env';
}

function bestText({ space, trial }: Spec, best: Ranked, format: NonNullable<BestOptions['output']>): string {
  const { number, value, params, metrics } = best;
  if (format === 'args') return shellLine(paramsArguments(space, params, trial.flagStyle));
  if (format === 'env') return shellVariables(space, params);
  const members = `"params":${paramsJson(space, params)},"metrics":${JSON.stringify(metrics)}`;
  return documentText(`{"number":${number},"value":${value},${members}}`, format);
}

/** `parzen best` */
export async function best(name: string, options: BestOptions): Promise<number> {
  const job = await (await chooseSource(options, name)).get({ name });
  const { spec, status } = job;
  if (!status?.best) {
    const cause = noticesOf(status)[0]?.message ?? 'No trial has given a feasible result yet.';
    throw new Error(oneLine(`${name} (${phaseOf(status)}) has no best trial. ${cause}`));
  }
  console.log(options.output ? bestText(spec, status.best, options.output) : summaryOf(job));
  return EXIT.succeeded;
}
