import { z } from 'zod';
import { jsonObject, timestamp } from '../schema/fields.ts';
import { boundsSchema, learnedSpaceSchema } from '../space/learned.ts';
import { usageSchema } from './usage.ts';

const count = z.int();
const metrics = z.record(z.string(), z.number()).meta({ 'x-kubernetes-map-type': 'atomic' });
const params = jsonObject.describe('The values of the active parameters, as the trial received them.');
const number = count.describe("The trial's number, from 0.");

export const STATES = ['Pending', 'Running', 'Succeeded', 'Pruned', 'Failed', 'Stopped'] as const;

/** One unit of work that runs as a pod or a process: a trial, one of its folds, or the refit. */
const runSchema = z.object({
  state: z.enum(STATES).describe('Where it stands. A stopped one runs again when the job goes on.'),
  attempt: count.optional().describe('The number of the latest attempt. Absent for the first, which is 0.'),
  retries: count.optional().describe('How often it ran again after failing by itself.'),
  disruptions: count.optional().describe('How often it ran again because the cluster took its pod away.'),
  generation: count.optional().describe('The generation of the spec that it ran under.'),
  worker: z.string().optional().describe('With `trial.reuse` on a cluster, the pod that ran it.'),
  metrics: metrics.optional().describe('What it reported.'),
  reason: z.string().optional().describe('Why it failed, stopped or waits, or should stop, in one word.'),
  message: z.string().optional().describe('The same for a person, with the remedy.'),
  exitCode: count.optional().describe('The exit code, if it failed.'),
  logTail: z.string().optional().describe('The last lines of its log, if it failed.'),
  startTime: timestamp.optional().describe('When its container started.'),
  endTime: timestamp.optional().describe('When it ended.'),
});

export const trialSchema = z.object({
  number,
  params,
  ...runSchema.shape,
  bounds: boundsSchema.optional(),
  createTime: timestamp.optional().describe('When it was planned.'),
  added: count.optional().describe('If it was added by hand, its place in `spec.steering.add`.'),
  curve: z
    .array(z.array(z.number()))
    .optional()
    .describe(
      'The learning curve of the first objective, as a bounded list of [step, value] pairs. In a race, each step is a fold.',
    ),
  folds: z.array(runSchema).optional().describe('With `validation`, each fold or repeat. `metrics` is their mean.'),
  spread: metrics.optional().describe("The standard deviation of each metric over the trial's folds."),
});

const rankedSchema = z.object({
  number,
  value: z.number().describe('The first objective, as reported.'),
  params,
  metrics: metrics.describe('What the trial reported.'),
});

const conditionSchema = z.object({
  type: z
    .string()
    .describe(
      'Complete, Failed, Suspended, Blocked, Queued, Throttled, AmbiguousResult, NoCurve, OutsideSpace, UnusedResults, Adjusted, Reconciling, Stalled or MlflowSynced.',
    ),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether the condition holds.'),
  reason: z.string().describe('The cause, in one word.'),
  message: z.string().describe('The cause, for a person.'),
  lastTransitionTime: timestamp.describe('When `status` last changed.'),
  observedGeneration: count.optional().describe('The generation of the spec that it refers to.'),
});

const countsSchema = z.object({
  pending: count.describe('Planned, and not yet seen running.'),
  running: count.describe('Running.'),
  succeeded: count.describe('Ended with a result.'),
  pruned: count.describe('Ended early: by `pruning`, by itself, by hand, or by an edit of the space.'),
  failed: count.describe('Ended without a result.'),
  stopped: count.describe('Interrupted by the job. These spend no budget.'),
});

export const statusSchema = z.object({
  observedGeneration: count.describe('The generation of the spec that this status reflects.'),
  uid: z.string().optional().describe("On a cluster, the job's UID. Another shows that the status has been restored."),
  workspaceUid: z.string().optional().describe('If the job was restored, the UID that its workspace is named after.'),
  generationOffset: count
    .optional()
    .describe("If the job was restored or imported, what its trials' `generation` adds to `metadata.generation`."),
  phase: z.enum(['Pending', 'Running', 'Suspended', 'Succeeded', 'Failed']).describe('Where the job stands.'),
  reason: z.string().optional().describe('What `kubectl get` shows: why the job ended or waits, or its last failure.'),
  progress: z.string().optional().describe('Finished trials out of the budget, such as `12/32`.'),
  conditions: z
    .array(conditionSchema)
    .meta({ 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['type'] })
    .describe(
      'Complete and Failed as on a Job; Suspended; Blocked with its cause; Reconciling and Stalled for GitOps.',
    ),
  seed: count.optional().describe('The seed of the search.'),
  space: learnedSpaceSchema.optional().describe('With `learnSpace`, the parameters that the trials have asked for.'),
  startTime: timestamp.optional().describe('When the job first planned a trial.'),
  completionTime: timestamp.optional().describe('When the job finished.'),
  clock: z
    .object({
      seconds: z.number().describe('Time used before `since`.'),
      since: timestamp.optional().describe('When the clock last started. Absent while it is paused.'),
    })
    .optional()
    .describe('The time that counts toward `spec.timeout`.'),
  usage: usageSchema
    .optional()
    .describe('What the attempts that have ended used, lost ones included. Absent until the first one ends.'),
  counts: countsSchema.describe('Trials by state, archived ones included.'),
  failures: z.record(z.string(), count).optional().describe('Failed trials by reason.'),
  trialsSinceBest: count.optional().describe('Trials finished since the last new best, which `patience` limits.'),
  initialTrialsPlanned: count.optional().describe('How many of `spec.initialTrials` have become trials.'),
  warmStart: z
    .array(z.string())
    .optional()
    .describe('If `spec.warmStart` goes by labels, the names of all the jobs that it came to.'),
  setup: z
    .string()
    .optional()
    .describe('Until a trial succeeds, a hash of the fields whose edit lets the job start over.'),
  commands: z
    .array(
      z.object({
        since: count.describe('The first generation of the spec that ran trials with it.'),
        hash: z.string().describe("A hash of the trials' command, variables, config and image."),
      }),
    )
    .optional()
    .describe('The last ten commands that trials ran with, which tell the trials before an edit from those after it.'),
  countedFrom: count
    .optional()
    .describe('If the job has started over, the first trial since. Earlier ones without a result no longer count.'),
  best: rankedSchema
    .optional()
    .describe('The feasible trial that leads on the first objective. The next objective breaks a tie.'),
  baseline: z
    .object({ number, value: rankedSchema.shape.value.optional() })
    .optional()
    .describe('The trial that ran the first of `spec.initialTrials`.'),
  paretoFront: z
    .array(rankedSchema.partial({ params: true }))
    .optional()
    .describe('With several objectives, the feasible trials that no other beats on all. A huge front omits `params`.'),
  paretoFrontSize: count.optional().describe('The size of the whole front, should it be too long to list.'),
  refit: z
    .object({ number: count.describe('The trial whose parameters it uses.'), params, ...runSchema.shape })
    .optional()
    .describe('The final run that `spec.refit` asks for.'),
  mlflow: z
    .object({
      experimentId: z.string().describe("The experiment's id."),
      runId: z.string().describe("The id of the job's parent run."),
    })
    .optional()
    .describe('Where the job is in MLflow.'),
  archives: count.optional().describe('How many TrialArchives hold the trials that `trials` no longer lists.'),
  trials: z.array(trialSchema).describe('Every trial of a small job; of a large one, those in flight and the latest.'),
});

export type State = (typeof STATES)[number];
export type Metrics = Record<string, number>;
/** [step, value] pairs in rising order of step. */
export type Curve = [step: number, value: number][];
export type Run = z.output<typeof runSchema>;
export type Trial = Omit<z.output<typeof trialSchema>, 'curve'> & { curve?: Curve | undefined };
export type Ranked = z.output<typeof rankedSchema>;
export type Condition = z.output<typeof conditionSchema>;
export type Counts = z.output<typeof countsSchema>;
export type Status = Omit<z.output<typeof statusSchema>, 'trials'> & { trials: Trial[] };
export type Refit = NonNullable<Status['refit']>;

/**
 * The conditions that warn about how a job runs, or how its results are read or used. They never stop the job, and they
 * stay after it has ended.
 */
export const WARNINGS = ['AmbiguousResult', 'NoCurve', 'OutsideSpace', 'UnusedResults', 'Adjusted'] as const;

/** The status of a job that nothing has looked at yet. */
export const INITIAL_STATUS: Status = {
  observedGeneration: 0,
  phase: 'Pending',
  conditions: [],
  counts: { pending: 0, running: 0, succeeded: 0, pruned: 0, failed: 0, stopped: 0 },
  trials: [],
};

/** Whether a run is planned or running. */
export function isOpen({ state }: Pick<Run, 'state'>): boolean {
  return state === 'Pending' || state === 'Running';
}

/** Whether a run has finished, and so counts toward the budget. A finished run never changes again. */
export function isFinished({ state }: Pick<Run, 'state'>): boolean {
  return state === 'Succeeded' || state === 'Pruned' || state === 'Failed';
}

/** How many trials have been planned, which is also the number of the next trial. */
export function plannedCount(counts: Counts): number {
  return Object.values(counts).reduce((sum, count) => sum + count);
}

export function finishedCount({ succeeded, pruned, failed }: Counts): number {
  return succeeded + pruned + failed;
}

export function hasEnded(status: Pick<Status, 'phase'> | undefined): boolean {
  return status?.phase === 'Succeeded' || status?.phase === 'Failed';
}

/** Whether the job failed with no successful trial. Such a job starts over when its command is repeated. */
export function hasFailedOutright(status: Pick<Status, 'phase' | 'counts'> | undefined): boolean {
  return status?.phase === 'Failed' && status.counts.succeeded === 0;
}

/** The condition of this type, if it holds. */
export function trueCondition(status: Pick<Status, 'conditions'> | undefined, type: string): Condition | undefined {
  return status?.conditions.find((condition) => condition.type === type && condition.status === 'True');
}

export function isoTime(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z');
}

/** A condition's `lastTransitionTime`, in whole seconds as Kubernetes writes it. */
export function transitionTime(previous: Condition | undefined, status: Condition['status'], now: number): string {
  return previous?.status === status ? previous.lastTransitionTime : isoTime(now - (now % 1000));
}

/** Seconds that count toward the job's timeout. */
export function elapsedSeconds({ clock }: Pick<Status, 'clock'>, now: number): number {
  return (clock?.seconds ?? 0) + (clock?.since ? Math.max(0, now - Date.parse(clock.since)) / 1000 : 0);
}
