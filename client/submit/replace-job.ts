/** Clears the way for a new job that takes the name of an earlier one. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { resourceProblems } from '../../operator/api/rules/resource-rules.ts';
import { formatProblem } from '../../operator/api/schema/rule.ts';
import type { Workspace } from '../../operator/api/spec/workspace.ts';
import { JOBS } from '../../operator/contract/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import { InputError } from '../errors.ts';
import type { ClusterSource } from '../source/cluster.ts';
import { unless } from '../source/connection.ts';
import { apply, type Submitted } from './apply.ts';

const DELETION = { tries: 150, pauseMs: 200 };

/**
 * Throws if the cluster would refuse the manifest as a new job. The dry run takes another name, since under its own it
 * would be judged as an edit.
 */
export async function checkAsNew(
  cluster: ClusterSource,
  manifest: Submitted,
  before: TuningJob,
  workspace?: Workspace,
): Promise<void> {
  const [problem] = resourceProblems({ ...manifest.spec, workspace });
  if (problem) throw new InputError(formatProblem(problem));
  const { name, uid } = before.metadata;
  const trying = { ...manifest, metadata: { ...manifest.metadata, name: uid } };
  await apply(cluster, trying, { workspace, dryRun: 'All' }).catch((error: unknown) => {
    // A quota on the number of jobs has room again once the earlier job is gone.
    if (error instanceof InputError && error.message.includes('exceeded quota')) return;
    throw error instanceof InputError ? new InputError(error.message.replaceAll(uid, name)) : error;
  });
}

/** Deletes this very job, and returns once its name is free. */
export async function deleteAndWait(cluster: ClusterSource, { metadata }: TuningJob): Promise<void> {
  const { name, namespace, uid } = metadata;
  const body = { preconditions: { uid }, propagationPolicy: 'Background' };
  await cluster.connection.json({ method: 'DELETE', path: pathOf(JOBS, namespace, name), body }).catch(unless(404));
  for (let tries = 0; await cluster.find(metadata); tries++) {
    if (tries === DELETION.tries)
      throw new InputError(`${name} is still there after its deletion: remove its finalizers, and submit again`);
    await sleep(DELETION.pauseMs);
  }
}
