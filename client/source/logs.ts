/** Finds what is left of a trial's log. */
import type { TuningJob } from '../../operator/api/job.ts';
import { isOpen, type Run } from '../../operator/api/status/status.ts';
import { printable, withoutTerminalCodes } from '../../operator/api/text.ts';
import { isStudy, podName } from '../../operator/contract/names.ts';
import { describeRun, refitRuns, runsOf, type RunWithId } from '../../operator/engine/state/attempt.ts';
import type { TrialLog } from '../display/job-views.ts';
import { InputError } from '../errors.ts';
import { LOG_END_BYTES, type JobSource } from './source.ts';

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
export function absenceOf(job: TuningJob, { id, run }: RunWithId): string {
  if (isStudy(job)) return "a study's trials run in your own program, so they have no log here";
  if (run.state === 'Running') return `${describeRun(id)} has no log yet`;
  if (isOpen(run)) return `${describeRun(id)} has not started yet`;
  if (run.state === 'Stopped' && !run.startTime) return `${describeRun(id)} did not run`;
  const kept = run.worker ? "the newest part of each worker's" : 'every';
  const remedy = `on a cluster a log lasts as long as its pod and its node, and trial.keepPods: all keeps ${kept} log`;
  const rest = run.logTail ? 'only its last lines were kept' : remedy;
  return `the log of ${describeRun(id)} is gone; ${rest}`;
}

/** A stream's last `LOG_END_BYTES` or a little more, and whether that is sure to be all of it. */
async function lastBytes(stream: AsyncIterable<Uint8Array>): Promise<{ bytes: Buffer; isWhole: boolean }> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    length += chunk.length;
    while (length - (chunks[0]?.length ?? 0) >= LOG_END_BYTES) length -= chunks.shift()?.length ?? 0;
  }
  return { bytes: Buffer.concat(chunks), isWhole: length < LOG_END_BYTES };
}

/** The lines as a terminal would show them: of one that a progress bar has redrawn, only its last state. */
function shownLines(bytes: Buffer): string[] {
  const lines = withoutTerminalCodes(bytes.toString()).replace(/\n$/, '').split('\n');
  return lines.map((line) => line.split('\r').findLast(Boolean) ?? '');
}

/** The mean length of a line, in characters, that the end of a log has room for. */
const LINE_LENGTH = 200;

/** An earlier attempt of a run. The status keeps nothing of it, so this has just what a source needs to find its log. */
function earlierAttempt({ metadata, spec, status }: TuningJob, latest: RunWithId, attempt: number): RunWithId {
  const id = { ...latest.id, attempt };
  // Of the reused workers, only one that was started for this attempt can be found, since it has the attempt's name.
  const worker = spec.trial.reuse ? podName(metadata, id) : undefined;
  return { ...latest, id, run: { state: 'Failed', startTime: status?.startTime, worker } };
}

/** The last lines of each of a trial's runs, as plain text. They are those of the latest attempt, unless one is named. */
export function logEnds(
  source: JobSource,
  job: TuningJob,
  trial: string,
  lines: number,
  attempt?: number,
): Promise<TrialLog[]> {
  const read = async (run: RunWithId): Promise<TrialLog> => {
    const fold = run.id.fold;
    const kept = run.run.logTail ?? '';
    try {
      // One more line than is shown tells whether there are earlier ones.
      const stream = await source.log(job, run, { lines: lines + 1 });
      if (!stream) return { fold, text: kept, note: absenceOf(job, run) };
      const { bytes, isWhole } = await lastBytes(stream);
      const all = shownLines(bytes);
      const last = all.slice(-lines).join('\n').trimEnd();
      const isCut = !isWhole || all.length > lines || last.length > lines * LINE_LENGTH;
      const note = isCut ? 'the start of this log is left out; parzen logs prints all of the latest attempt' : '';
      return { fold, text: printable(last.slice(-lines * LINE_LENGTH)), note };
    } catch (error) {
      return { fold, text: kept, note: (error as Error).message };
    }
  };
  const runs = runsNamed(job, trial).flatMap((latest) => {
    if (attempt === undefined || attempt === latest.id.attempt) return latest;
    return attempt >= 0 && attempt < latest.id.attempt ? earlierAttempt(job, latest, attempt) : [];
  });
  return Promise.all(runs.map(read));
}
