/** The commands that edit a job's spec: suspend, resume and extend. */
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { editSpec } from '../../client/source/edit-spec.ts';
import { noticesOf } from '../../client/source/job-state.ts';
import { WAYS_ON } from '../../client/source/nothing-ran.ts';
import type { JobSource, SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { durationSeconds } from '../../operator/api/schema/duration.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { elapsedSeconds, hasEnded, INITIAL_STATUS, type Status } from '../../operator/api/status/status.ts';

export interface ExtendOptions extends SourceOptions {
  trials?: number;
  time?: string;
}

type Edit = Partial<Pick<Spec, 'suspend' | 'maxTrials' | 'timeout'>>;

/**
 * Edits the spec of a job on a cluster. A local run is refused, since it follows its manifest, which would undo the
 * edit. `localAdvice` tells the user what to do in that case.
 */
async function edit(source: JobSource, job: TuningJob, changes: Edit, localAdvice: string): Promise<void> {
  if (!(source instanceof ClusterSource)) {
    const { name } = job.metadata;
    throw new InputError(`${name} is a local run in ${source.place}: ${localAdvice}. For a job on a cluster, add -n`);
  }
  await editSpec(source.connection, job, changes);
}

/** `parzen suspend` */
export async function suspend(name: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  await edit(source, job, { suspend: true }, 'press Ctrl-C where it runs, and parzen run goes on from there later');
  const effect = hasEnded(job.status) ? 'It had already ended' : 'Running trials finish, and no new one starts';
  console.log(`${name} suspended. ${effect}.`);
  return EXIT.succeeded;
}

/** `parzen resume` */
export async function resume(name: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  await edit(source, job, { suspend: false }, 'repeat its parzen run command to go on');
  const ended = hasEnded(job.status) ? ' It has ended, and parzen extend adds to its budget.' : '';
  console.log(`${name} ${job.spec.suspend ? 'resumed' : 'was not suspended'}.${ended}`);
  return EXIT.succeeded;
}

function durationText(seconds: number): string {
  const parts = [`${Math.floor(seconds / 3600)}h`, `${Math.floor(seconds / 60) % 60}m`, `${seconds % 60}s`];
  return parts.filter((part) => !part.startsWith('0')).join('');
}

/**
 * How many trials count against `maxTrials`. `status.progress` leaves out the trials that no longer count, but includes
 * those of `steering.add`, which are subtracted here.
 */
function budgetSpent({ steering }: Spec, { progress = '0' }: Status): number {
  return Number.parseInt(progress) - (steering?.add?.length ?? 0);
}

/** The new `maxTrials` and `timeout`. If a job has used more than a limit, the amount is added to what it has used. */
function raisedLimits({ metadata, spec, status = INITIAL_STATUS }: TuningJob, { trials, time }: ExtendOptions): Edit {
  const lacks = (field: string): InputError => new InputError(`${metadata.name} has no ${field}, so none to raise`);
  const changes: Edit = {};
  if (trials !== undefined) {
    if (spec.maxTrials === undefined) throw lacks('maxTrials');
    changes.maxTrials = Math.max(spec.maxTrials, budgetSpent(spec, status)) + trials;
    if (changes.maxTrials > LIMITS.trials) throw new InputError(`--trials: a job runs ${LIMITS.trials} trials at most`);
  }
  if (time !== undefined) {
    if (spec.timeout === undefined) throw lacks('timeout');
    const used = Math.max(durationSeconds(spec.timeout), elapsedSeconds(status, Date.now()));
    changes.timeout = durationText(Math.ceil(used + durationSeconds(time)));
  }
  return changes;
}

/** Says why the job will not go on even after `changes`, and what to do about it. Undefined if no reason is known. */
function whyStillIdle({ spec, status }: TuningJob, changes: Edit): string | undefined {
  if (spec.suspend) return 'It is suspended: parzen resume lets it go on.';
  const remedies = new Map<string, string | undefined>([
    ...WAYS_ON,
    ['MaxTrialsReached', changes.maxTrials ? undefined : 'add --trials'],
    ['TimeoutReached', changes.timeout ? undefined : 'add --time'],
  ]);
  const reason = noticesOf(status)[0]?.reason ?? '';
  const remedy = remedies.get(reason);
  return remedy && `It ended with ${reason}, which still holds: to go on, ${remedy}.`;
}

/** `parzen extend` */
export async function extend(name: string, options: ExtendOptions): Promise<number> {
  const { trials, time } = options;
  if (trials === undefined && time === undefined) throw new InputError('say what to add: --trials 20, or --time 1h');
  if (time !== undefined && !(durationSeconds(time) > 0)) {
    throw new InputError(`--time must be a duration such as 90s, 1h30m or 2d, got "${time}"`);
  }
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  const changes = raisedLimits(job, options);
  const fields = Object.entries(changes).map(([field, value]) => `${field}: ${String(value)}`);
  await edit(source, job, changes, `set ${fields.join(' and ')} in its manifest, and repeat its parzen run command`);
  console.log(`${name} now has ${fields.join(' and ')}. ${whyStillIdle(job, changes) ?? ''}`.trimEnd());
  return EXIT.succeeded;
}
