import { InputError } from '../../client/errors.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { LocalSource } from '../../client/source/local.ts';
import type { JobSource, SourceOptions } from '../../client/source/source.ts';

export interface JobParams {
  name: string;
  /** A `stateDir`, or else a cluster. */
  where: SourceOptions;
  uid?: string | null;
}

/** A connection is used again for this long. After that the kubeconfig is read anew, since the user may have logged in again. */
const CONNECTION_MS = 10_000;

let latest: { key: string; source: ClusterSource; until: number } | undefined;

export async function clusterAt(where: SourceOptions): Promise<ClusterSource> {
  const key = JSON.stringify(where);
  if (latest?.key !== key || Date.now() > latest.until)
    latest = { key, source: await ClusterSource.open(where), until: Date.now() + CONNECTION_MS };
  return latest.source;
}

/** The state folder that `where` names, or else the cluster. */
export async function sourceAt(where: SourceOptions): Promise<LocalSource | ClusterSource> {
  return where.stateDir === undefined ? clusterAt(where) : new LocalSource(where.stateDir, where.namespace);
}

/** The source of a job. It refuses a later job that has taken the name, so that an old `Result` never acts on that. */
export async function sourceHolding({ name, where, uid }: JobParams): Promise<JobSource> {
  const source = await sourceAt(where);
  if (uid && (await source.get({ name })).metadata.uid !== uid)
    throw new InputError(
      `this result's job has been deleted, and ${name} is now another job: open that with parzen.load`,
    );
  return source;
}
