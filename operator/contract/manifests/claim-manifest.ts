/** The PersistentVolumeClaim that holds a job's files. */
import type { TuningJob } from '../../api/job.ts';
import { DEFAULT_WORKSPACE_GIB, type Workspace } from '../../api/spec/workspace.ts';
import { ownClaimName, ownedBy, jobRef, type Creator } from '../names.ts';

type Job = Pick<TuningJob, 'metadata' | 'status'>;

export const DEFAULT_CLAIM_SIZE = `${DEFAULT_WORKSPACE_GIB}Gi`;

export function claimNameOf(job: Job, { claimName }: Workspace): string {
  return claimName ?? ownClaimName(jobRef(job));
}

export function claimManifest(job: Job, workspace: Workspace, creator: Creator): object {
  const { storageClassName, accessMode = 'ReadWriteOnce', size = DEFAULT_CLAIM_SIZE } = workspace;
  return {
    metadata: { name: claimNameOf(job, workspace), ...ownedBy(job.metadata, creator) },
    spec: { accessModes: [accessMode], storageClassName, resources: { requests: { storage: size } } },
  };
}
