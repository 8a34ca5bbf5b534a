/** The PersistentVolumeClaim that holds a job's files. */
import { DEFAULT_WORKSPACE_GIB, type Workspace } from '../../api/spec/workspace.ts';
import { ownClaimName, ownedBy, type JobRef } from '../../contract/names.ts';
import { fittedClaimSize } from '../admission/sizes.ts';
import type { NamespaceLimits } from '../cluster/cluster.ts';

export function claimNameOf(job: JobRef, { claimName }: Workspace): string {
  return claimName ?? ownClaimName(job);
}

export function claimManifest(job: JobRef, workspace: Workspace, limits: NamespaceLimits): object {
  const { storageClassName, accessMode = 'ReadWriteOnce' } = workspace;
  const size = workspace.size ?? fittedClaimSize(`${DEFAULT_WORKSPACE_GIB}Gi`, limits);
  return {
    metadata: { name: claimNameOf(job, workspace), ...ownedBy(job) },
    spec: { accessModes: [accessMode], storageClassName, resources: { requests: { storage: size } } },
  };
}
