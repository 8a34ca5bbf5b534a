import { sameJson } from '../../api/json.ts';
import type { Status } from '../../api/status/status.ts';
import type { JobRef } from '../../contract/names.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import { ignoring } from '../../kube/transport.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { refusalOrThrow } from '../cluster/refusal.ts';
import { belongsWith } from './restored-status.ts';

const COPIES = { atOnce: 8, perStep: 64 };

export function missingArchive(sequence: number): Cause {
  const message = `TrialArchive number ${sequence} of this job is missing. Restore the job's TrialArchives too, without their owner references. The job then goes on by itself.`;
  return { reason: 'ArchiveMissing', message };
}

/**
 * Moves a restored job's archives from the names of its former UID to those of its own. The former ones are deleted
 * only once all are copied, so after a crash at any point each archive exists under one of its names.
 */
export class ArchiveMover {
  readonly job: JobRef;
  readonly formerUid: string;
  readonly #cluster: Cluster;
  /** How many archives, from the first on, are known to exist under the job's own UID. */
  #copied = 0;

  constructor(cluster: Cluster, job: JobRef, formerUid: string) {
    this.#cluster = cluster;
    this.job = job;
    this.formerUid = formerUid;
  }

  /** Does one step's share of the work. Returns whether the move is done, or else the cause for which it must wait. */
  async move(status: Status): Promise<boolean | Cause> {
    const { archives = 0 } = status;
    if (this.#copied === 0 && !(await this.#clearOwnNames(status))) return missingArchive(0);
    for (const end = Math.min(archives, this.#copied + COPIES.perStep); this.#copied < end;) {
      const length = Math.min(COPIES.atOnce, end - this.#copied);
      const causes = await Promise.all(Array.from({ length }, (_, i) => this.#copy(this.#copied + i)));
      const cause = causes.find(Boolean);
      if (cause) return cause;
      this.#copied += length;
    }
    if (this.#copied < archives) return false;
    await this.#cluster.deleteArchives({ ...this.job, uid: this.formerUid }).catch(ignoring(403));
    return true;
  }

  /**
   * Deletes the archives that the job wrote if it ran from the start before its status was put back. Those under its own
   * UID may also be the only copies that an earlier move has left, so they go only once the restored ones prove them
   * wrong. Returns false if that has to be awaited.
   */
  async #clearOwnNames(status: Status): Promise<boolean> {
    const own = await this.#cluster.getArchive(this.job, 0);
    if (!own) return true;
    const restored = await this.#cluster.getArchive({ ...this.job, uid: this.formerUid }, 0);
    if (status.archives && !restored) return belongsWith(status, own);
    if (!status.archives || !sameJson(own, restored)) await this.#cluster.deleteArchives(this.job);
    return true;
  }

  async #copy(sequence: number): Promise<Cause | undefined> {
    if (await this.#cluster.getArchive(this.job, sequence)) return undefined;
    const trials = await this.#cluster.getArchive({ ...this.job, uid: this.formerUid }, sequence);
    if (!trials) return missingArchive(sequence);
    try {
      await this.#cluster.createArchive(this.job, sequence, trials);
      return undefined;
    } catch (error) {
      const { reason, message } = refusalOrThrow(error);
      return { reason, message: `Cannot copy the restored archives: ${message}` };
    }
  }
}
