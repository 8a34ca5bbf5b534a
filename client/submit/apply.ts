import { API_VERSION, type TuningJob } from '../../operator/api/job.ts';
import { isRecord, own } from '../../operator/api/json.ts';
import type { Workspace } from '../../operator/api/spec/workspace.ts';
import { JOBS } from '../../operator/contract/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import type { Manifest } from '../manifest/jobs.ts';
import { withTypes } from '../manifest/number-types.ts';
import type { ClusterSource } from '../source/cluster.ts';
import { unless } from '../source/connection.ts';

export type Submitted = Pick<Manifest, 'metadata' | 'spec' | 'value' | 'types'>;

export interface ApplyOptions {
  /** Replaces the manifest's `spec.workspace`. */
  workspace?: Workspace | undefined;
  annotations?: Record<string, string>;
  dryRun?: 'All';
}

/** A manifest that comes from no file's text, so that its numbers have no written form to keep. */
export function plainManifest(
  metadata: Manifest['metadata'],
  spec: Manifest['spec'],
  value: unknown = { spec },
): Submitted {
  return { metadata, spec, value, types: { floats: new Map(), configFloats: [] } };
}

function jobPath(cluster: ClusterSource, { metadata }: Submitted): string {
  return pathOf(JOBS, metadata.namespace ?? cluster.namespace, metadata.name);
}

export function storedJob(cluster: ClusterSource, manifest: Submitted): Promise<TuningJob | undefined> {
  return cluster.connection.json<TuningJob>({ path: jobPath(cluster, manifest) }).catch(unless(404));
}

/**
 * Removes each `field:` that has nothing after it, which a server-side apply refuses. A null stays if the parsed spec
 * has it too, since it is then a real value.
 */
function withoutEmptyFields(written: unknown, parsed: unknown): unknown {
  if (Array.isArray(written) && Array.isArray(parsed))
    return written.map((item, i) => withoutEmptyFields(item, parsed[i]));
  if (!isRecord(written) || !isRecord(parsed)) return written;
  const filled = Object.entries(written).filter(([key, value]) => value !== null || own(parsed, key) === null);
  return Object.fromEntries(filled.map(([key, value]) => [key, withoutEmptyFields(value, own(parsed, key))]));
}

/** A server-side apply of the spec as written, so that the cluster's own defaults fill it in. */
export function apply(cluster: ClusterSource, manifest: Submitted, options: ApplyOptions): Promise<TuningJob> {
  const { value } = manifest;
  const { workspace, annotations, dryRun } = options;
  const spec = withoutEmptyFields(withTypes(isRecord(value) && value.spec, manifest.types), manifest.spec) as object;
  const metadata = {
    ...manifest.metadata,
    ...(annotations && { annotations: { ...manifest.metadata.annotations, ...annotations } }),
  };
  return cluster.connection.json<TuningJob>({
    method: 'PATCH',
    path: jobPath(cluster, manifest),
    query: { fieldManager: 'parzen-submit', force: true, fieldValidation: 'Strict', dryRun },
    headers: { 'content-type': 'application/apply-patch+yaml' },
    body: { apiVersion: API_VERSION, kind: 'TuningJob', metadata, spec: { ...spec, workspace } },
  });
}
