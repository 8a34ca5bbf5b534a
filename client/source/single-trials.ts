/** Steers single trials of a job: adds one, runs one again, or stops one. */
import type { TuningJob } from '../../operator/api/job.ts';
import { jsonBytes } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { formatProblem } from '../../operator/api/schema/rule.ts';
import { outsideValues, outsideWarning } from '../../operator/api/space/given.ts';
import { backfilled } from '../../operator/api/space/values.ts';
import { steered, type AddedTrial, type Steering } from '../../operator/api/spec/steering.ts';
import { isFinished, type Trial } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { addedTrialProblems } from '../../operator/engine/state/added-trial.ts';
import { InputError } from '../errors.ts';
import type { JobSource } from './source.ts';

export interface Addition {
  /** The job, with the entry in its spec. */
  job: TuningJob;
  entry: AddedTrial;
  /** What to tell the user if some of the entry's values lie outside the space. */
  warning: string | undefined;
}

async function steer(source: JobSource, job: TuningJob, request: Steering): Promise<TuningJob> {
  const steering = steered(job.spec.steering, request);
  const isFull = Math.max(steering.add?.length ?? 0, steering.stop?.length ?? 0) > LIMITS.steering;
  if (isFull || jsonBytes({ ...job.spec, steering }) > LIMITS.specBytes) {
    const limits = `${LIMITS.steering} of each kind, within a spec of ${LIMITS.specBytes} bytes`;
    throw new InputError(
      `${job.metadata.name} has no room for another request (${limits}): go on in a new job, with warmStart`,
    );
  }
  return source.steer(job, request);
}

function trialNamed({ metadata, status }: TuningJob, name: string): Trial {
  const number = name === 'best' ? status?.best?.number : /^\d+$/.test(name) ? Number(name) : undefined;
  const trial = status?.trials.find((each) => each.number === number);
  if (!trial) throw new InputError(oneLine(`${metadata.name} has no trial "${name}": parzen trials lists them`));
  return trial;
}

export async function addTrial(source: JobSource, job: TuningJob, entry: AddedTrial): Promise<Addition> {
  const problems = addedTrialProblems(job.spec, entry);
  if (problems.length > 0) {
    const hint = 'If you have edited the manifest, run or submit it first.';
    throw new InputError([...problems.map((each) => oneLine(formatProblem(each))), hint].join('\n'));
  }
  const warning = job.spec.learnSpace ? undefined : outsideWarning(outsideValues(job.spec.space, entry.params));
  return { job: await steer(source, job, { add: [entry] }), entry, warning };
}

/** A finished trial never changes, so its parameters become a new one. `job` must come from `readWhole`. */
export async function rerunTrial(source: JobSource, job: TuningJob, name: string): Promise<Addition> {
  const trial = trialNamed(job, name);
  if (!isFinished(trial))
    throw new InputError(`trial ${trial.number} has not finished: wait for it, or end it with parzen stop`);
  return addTrial(source, job, { params: backfilled(job.spec.space, trial.params) });
}

/** Ends an unfinished trial, and resolves to its number. `job` must come from `readWhole`. */
export async function stopTrial(source: JobSource, job: TuningJob, name: string): Promise<number> {
  const trial = trialNamed(job, name);
  if (isFinished(trial)) throw new InputError(`trial ${trial.number} has already ended as ${trial.state}`);
  await steer(source, job, { stop: [trial.number] });
  return trial.number;
}
