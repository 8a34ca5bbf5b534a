import type { Problem } from '../../api/schema/rule.ts';
import type { Spec } from '../../api/spec/spec.ts';
import type { Status, Trial } from '../../api/status/status.ts';
import type { PastJob } from '../../search/history/warm-start-job.ts';
import type { PruningRule } from '../../search/pruning/pruning-rule.ts';
import type { Attempt, Cause, Span } from './attempt.ts';
import type { SizeBudget } from './size-budget.ts';
import type { Totals } from './totals.ts';

/** Everything that the rules read in one step. */
export interface Snapshot {
  jobName: string;
  spec: Spec;
  /** The job's `trialGeneration`. */
  generation: number;
  /** The spec's `trialRevision`. */
  revision: string;
  /** The spec's `commandHash`. */
  command: string;
  /** A hash of the fields whose edit lets a job with no success start over. */
  setup: string;
  /** What is wrong with the spec. While anything is, nothing starts, and running trials finish. */
  problems: readonly Problem[];
  /** The status that the step starts from. */
  status: Status;
  now: number;
  /** Every attempt that exists, by its key. */
  attempts: ReadonlyMap<string, Attempt>;
  /** By the key of each open attempt, its spans, including those of pods that are gone. */
  spans: ReadonlyMap<string, readonly Span[]>;
  /** The trials that have left the status, and their totals. */
  archivedTrials: readonly Trial[];
  archived: Totals;
  pastJobs: readonly PastJob[];
  /** Each job of `warmStart` that teaches nothing, with the cause. */
  uselessPastJobs: readonly string[];
  size: SizeBudget;
  /** The number of points in the space. */
  points: number;
  /** The trial number at which the sampler ran out of untried points. */
  exhaustedAt: number | undefined;
  /** The numbers of the running trials whose curves the pruner rejects. */
  toPrune: ReadonlySet<number>;
  /** The job's pruning rule, which has seen the trials so far. */
  pruner: PruningRule | undefined;
  /** Why no new trial can be planned for now. */
  waitCause: Cause | undefined;
  /** Why attempts cannot be launched, and since when. */
  refusal: { cause: Cause; since: number } | undefined;
  /** By `runKey`, the runs whose attempts keep being lost, and when each may be launched again. */
  backoffs: ReadonlyMap<string, { cause: Cause; until: number }>;
  /** Whether everything should stop, to go on later, as after Ctrl-C. */
  interrupted: boolean;
}

/**
 * How long an attempt must be unable to start before the job says so. A new attempt often cannot start for a moment,
 * while its predecessor's resources are freed.
 */
export const BLOCKED_AFTER_MS = 2500;

export function initialTrialsLeft({ spec }: Snapshot, status: Status): number {
  return (spec.initialTrials?.length ?? 0) - (status.initialTrialsPlanned ?? 0);
}

/** The places in `steering.add` of the entries that have not become trials yet. */
export function waitingAdditions({ spec }: Snapshot, { added }: Totals): number[] {
  return [...(spec.steering?.add ?? []).keys()].filter((index) => !added.has(index));
}

export function isExhausted(snapshot: Snapshot, status: Status, totals: Totals): boolean {
  return totals.nextNumber >= (snapshot.exhaustedAt ?? Infinity) && initialTrialsLeft(snapshot, status) <= 0;
}

export function isPaused({ spec, interrupted }: Snapshot): boolean {
  return spec.suspend || interrupted;
}
