/** What the pod runner and the resource runner have in common. */
import type { Spec } from '../api/spec/spec.ts';
import type { JobRef } from '../contract/names.ts';
import type { AttemptRunner } from '../engine/backend.ts';
import type { Cause } from '../engine/state/attempt.ts';
import type { Admission } from './admission/admission.ts';
import type { Cluster } from './cluster/cluster.ts';
import type { UnreadMessage } from './cluster/reminders.ts';
import type { JobWorkspace } from './workspace/job-workspace.ts';

/** Runs one job's attempts on a cluster. The controller calls `prepare` before each step, and `endStep` after it. */
export interface ClusterRunner extends AttemptRunner {
  /** The spec that the runner was last given. */
  readonly spec: Spec;
  /** Takes the job's latest spec. Returns why no trial should be planned yet, if there is a cause. */
  prepare(spec: Spec): Promise<Cause | undefined>;
  /** Stops reading the logs that the step did not ask for. Returns the messages that pods have yet to act on. */
  endStep(): UnreadMessage[];
  close(): void;
}

export interface RunnerParts {
  cluster: Cluster;
  job: JobRef;
  workspace: JobWorkspace;
  admission: Admission;
  /** Asks for another step of the job. */
  wake: () => void;
}
