/** Finds out whether an existing job can get a volume, before its spec asks for one. That edit cannot be taken back. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { TuningJob } from '../../operator/api/job.ts';
import type { Workspace } from '../../operator/api/spec/workspace.ts';
import { claimManifest, claimNameOf } from '../../operator/contract/manifests/claim-manifest.ts';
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
export async function checkAddedVolume(connection: Connection, job: TuningJob, workspace: Workspace): Promise<void> {
  if (workspace.claimName ?? workspace.storageClassName) return;
  const { name, namespace } = job.metadata;
  const body = claimManifest(job, workspace, 'client');
  const creation = { method: 'POST', path: pathOf(CLAIMS, namespace), body } as const;
  const defaulted = await connection.json<Claim>({ ...creation, query: { dryRun: 'All' } }).catch(unless(403, 409));
  if (!defaulted || defaulted.spec.storageClassName) return;
  await connection.json(creation);
  const path = pathOf(CLAIMS, namespace, claimNameOf(job, workspace));
  for (let tries = 0; tries < BINDING.tries; tries++) {
    await sleep(BINDING.pauseMs);
    if ((await connection.json<Claim>({ path })).status?.phase === 'Bound') return;
  }
  await connection.json({ method: 'DELETE', path });
  throw new InputError(`${name} is unchanged, since this edit needs a volume, and ${NO_DEFAULT_CLASS}`);
}
