/** Finds out whether an existing job can get a volume, before its spec asks for one. That edit cannot be taken back. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import { DEFAULT_WORKSPACE_GIB, type Workspace } from '../../operator/api/spec/workspace.ts';
import { ownClaimName, ownedBy } from '../../operator/contract/names.ts';
import { NO_DEFAULT_CLASS } from '../../operator/contract/transfer.ts';
import { CLAIMS, pathOf } from '../../operator/kube/resource.ts';
import { InputError } from '../errors.ts';
import { unless, type Connection } from '../source/connection.ts';

/** How long a claim with no class is given to find a volume that is already there. */
const BINDING = { tries: 15, pauseMs: 200 };

interface Claim {
  spec: { storageClassName?: string };
  status?: { phase?: string };
}

/** Throws if the job's own claim would never be bound. If the user may not make claims, it checks nothing. */
export async function checkAddedVolume(
  connection: Connection,
  { metadata: job }: TuningJob,
  { claimName, storageClassName, accessMode = 'ReadWriteOnce', size = `${DEFAULT_WORKSPACE_GIB}Gi` }: Workspace,
): Promise<void> {
  if (claimName ?? storageClassName) return;
  const { labels, ownerReferences } = ownedBy(job);
  const name = ownClaimName(job);
  const body = {
    // Setting blockOwnerDeletion would need a further permission on the job.
    metadata: {
      name,
      labels,
      ownerReferences: ownerReferences.map((each) => ({ ...each, blockOwnerDeletion: false })),
    },
    spec: { accessModes: [accessMode], resources: { requests: { storage: size } } },
  };
  const creation = { method: 'POST', path: pathOf(CLAIMS, job.namespace), body } as const;
  const defaulted = await connection.json<Claim>({ ...creation, query: { dryRun: 'All' } }).catch(unless(403, 409));
  if (!defaulted || defaulted.spec.storageClassName) return;
  await connection.json(creation);
  const path = pathOf(CLAIMS, job.namespace, name);
  for (let tries = 0; tries < BINDING.tries; tries++) {
    await sleep(BINDING.pauseMs);
    if ((await connection.json<Claim>({ path })).status?.phase === 'Bound') return;
  }
  await connection.json({ method: 'DELETE', path });
  throw new InputError(`${job.name} is unchanged, since this edit needs a volume, and ${NO_DEFAULT_CLASS}`);
}
