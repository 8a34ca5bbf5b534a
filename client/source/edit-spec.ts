/** Edits of a job on a cluster, under the user's own permissions. */
import type { TuningJob } from '../../operator/api/job.ts';
import { sameJson } from '../../operator/api/json.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { steered, type Steering } from '../../operator/api/spec/steering.ts';
import { JOBS } from '../../operator/contract/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import type { Connection } from './connection.ts';

const TRIES = 10;

class EditedMeanwhile extends Error {
  override readonly name = 'EditedMeanwhile';
  readonly job: TuningJob;

  constructor(job: TuningJob) {
    super(`${job.metadata.name} was edited at the same moment: look at it, and try again`);
    this.job = job;
  }
}

/** Sets these fields, unless the job has been edited since it was read. */
export async function editSpec(
  connection: Connection,
  { metadata }: TuningJob,
  changes: Partial<Spec>,
): Promise<TuningJob> {
  const { name, namespace, uid, generation } = metadata;
  // The patch tests the generation, which only an edit changes. The resourceVersion would change with every trial too.
  const body = [
    { op: 'test', path: '/metadata/uid', value: uid },
    { op: 'test', path: '/metadata/generation', value: generation },
    ...Object.entries(changes).map(([field, value]) => ({ op: 'add', path: `/spec/${field}`, value })),
  ];
  const path = pathOf(JOBS, namespace, name);
  const headers = { 'content-type': 'application/json-patch+json' };
  return connection.json<TuningJob>({ method: 'PATCH', path, headers, body }).catch(async (error: unknown) => {
    const latest = await connection.json<TuningJob>({ path });
    throw latest.metadata.uid === uid && latest.metadata.generation !== generation
      ? new EditedMeanwhile(latest)
      : error;
  });
}

/**
 * Adds a steering request to a job's spec. If others edit the job meanwhile, it tries again on top of their requests.
 */
export async function steerOnCluster(connection: Connection, job: TuningJob, request: Steering): Promise<TuningJob> {
  for (let latest = job, tries = 1; ; tries++) {
    try {
      return await editSpec(connection, latest, { steering: steered(latest.spec.steering, request) });
    } catch (error) {
      if (!(error instanceof EditedMeanwhile) || tries === TRIES) throw error;
      // The other edit may be this one, if it succeeded and only its response was lost.
      if (sameJson(error.job.spec.steering, steered(latest.spec.steering, request))) return error.job;
      latest = error.job;
    }
  }
}
