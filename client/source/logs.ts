/** Finds what is left of a trial's log. */
import type { TuningJob } from '../../operator/api/job.ts';
import { isOpen, type Run } from '../../operator/api/status/status.ts';
import { printable, withoutTerminalCodes } from '../../operator/api/text.ts';
import { describeRun, refitRuns, runsOf, type RunWithId } from '../../operator/engine/state/attempt.ts';
import type { TrialLog } from '../display/job-views.ts';
import { InputError } from '../errors.ts';
import type { JobSource } from './source.ts';

/**
 * The runs that a user means by a number, `best` or `refit`: one, or one per fold. `job` must come from `withHistory`.
 */
export function runsNamed({ metadata: { name }, status }: TuningJob, trial: string): RunWithId[] {
  if (trial === 'refit') {
    if (!status?.refit) throw new InputError(`${name} has had no refit`);
    return refitRuns(status);
  }
  if (trial !== 'best' && !/^\d+$/.test(trial)) {
    throw new InputError(`a trial is a number, "best" or "refit", got "${trial}"`);
  }
  const number = trial === 'best' ? status?.best?.number : Number(trial);
  const found = status?.trials.find((candidate) => candidate.number === number);
  if (!found) {
    const last = status?.trials.at(-1)?.number;
    const known = last === undefined ? 'it has none yet' : `its trials are 0 to ${last}`;
    throw new InputError(
      trial === 'best' ? `${name} has no best trial yet` : `${name} has no trial ${trial}: ${known}`,
    );
  }
  // A failed fold's log tail is stored on the trial, so it is copied back to that fold.
  const failedFold = found.folds?.find(({ state }) => state === 'Failed');
  const withTail = (run: Run): Run => (run === failedFold ? { ...run, logTail: found.logTail } : run);
  return runsOf(found).map((latest) => ({ ...latest, run: withTail(latest.run) }));
}

/** Why the source has no log of a run. */
export function absenceOf({ id, run }: RunWithId): string {
  if (isOpen(run)) return `${describeRun(id)} has not started yet`;
  if (run.state === 'Stopped' && !run.startTime) return `${describeRun(id)} did not run`;
  const remedy = `on a cluster, trial.keepPods: all keeps ${run.worker ? "the newest part of each worker's" : 'every'} log`;
  const rest = run.logTail ? 'only its last lines were kept' : remedy;
  return `the log of ${describeRun(id)} is gone; ${rest}`;
}

async function endOf(stream: AsyncIterable<Uint8Array>, length: number): Promise<string> {
  const decoder = new TextDecoder();
  let text = '';
  for await (const chunk of stream) text = (text + decoder.decode(chunk, { stream: true })).slice(-length);
  // Only the last state of a line that a progress bar has redrawn is kept, as a terminal would show it.
  const lines = withoutTerminalCodes(text).split('\n');
  return printable(lines.map((line) => line.split('\r').findLast(Boolean) ?? '').join('\n'));
}

const LINE_LENGTH = 200;

/** The last lines of each of a trial's runs, as plain text. */
export function logEnds(source: JobSource, job: TuningJob, trial: string, lines: number): Promise<TrialLog[]> {
  const read = async (latest: RunWithId): Promise<TrialLog> => {
    const fold = latest.id.fold;
    const kept = latest.run.logTail ?? '';
    try {
      const stream = await source.log(job, latest, { lines });
      if (!stream) return { fold, text: kept, note: absenceOf(latest) };
      const all = (await endOf(stream, lines * LINE_LENGTH)).trimEnd().split('\n');
      return { fold, text: all.slice(-lines).join('\n'), note: all.length >= lines ? `the last ${lines} lines` : '' };
    } catch (error) {
      return { fold, text: kept, note: (error as Error).message };
    }
  };
  return Promise.all(runsNamed(job, trial).map(read));
}
