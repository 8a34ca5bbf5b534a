import type { TuningJob } from '../../api/job.ts';
import { hasVolume, type Workspace } from '../../api/spec/workspace.ts';
import type { Trial } from '../../api/status/status.ts';
import { firstTemplate } from '../../api/trial/resource/parts.ts';
import { controlAnnotations } from '../../contract/control.ts';
import type { Control } from '../../contract/files.ts';
import { claimManifest, claimNameOf, DEFAULT_CLAIM_SIZE } from '../../contract/manifests/claim-manifest.ts';
import type { Placement } from '../../contract/manifests/workspace-additions.ts';
import { jobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { STARTING } from '../../contract/transfer.ts';
import { isServing } from '../../contract/workspace-pod.ts';
import { settleEach } from '../../engine/act/settle.ts';
import { Refusal } from '../../engine/backend.ts';
import type { JobObserver } from '../../engine/observer.ts';
import { FolderRanking } from '../../engine/plan/folder-ranking.ts';
import type { Cause } from '../../engine/state/attempt.ts';
import type { KeptFolders } from '../../engine/state/folders.ts';
import { TokenSigner } from '../../files/tokens.ts';
import { keyOf } from '../../kube/resource.ts';
import { ignoring } from '../../kube/transport.ts';
import type { Admission } from '../admission/admission.ts';
import { fittedClaimSize } from '../admission/sizes.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { ADMISSION_DENIED, refusalOrThrow } from '../cluster/refusal.ts';
import type { UnreadMessage } from '../cluster/reminders.ts';
import { workspacePodManifest, workspaceRevision } from './pod-manifest.ts';
import { unavailable, workspaceWaitCause } from './wait-cause.ts';
import {
  currentPod,
  isShared,
  launchCause,
  planCheck,
  planWorkspace,
  servesTrials,
  type PodPlan,
  type WorkspaceMemory,
  type WorkspaceState,
} from './workspace-plan.ts';

const CHANGES_AT_ONCE = 8;

/**
 * Manages one job's claim, and the pod that serves it while the job needs its files. This class gathers facts and makes
 * requests, and `workspace-plan.ts` decides. After a restart of the operator, the claim and the pod are found again.
 */
export class JobWorkspace implements JobObserver {
  /** The orders that the workspace's pods may not have read, as of the latest `tend`. */
  unread: UnreadMessage[] = [];
  readonly #cluster: Cluster;
  readonly #image: string;
  readonly #admission: Admission;
  readonly #ranking = new FolderRanking();
  /** What is known of the workspace between steps. Its `job` is the job as the latest step found it. */
  readonly #known: Omit<WorkspaceState, 'pods' | 'now'>;
  #signer: TokenSigner | undefined;
  /** The job as this step stored it, and the folders that it keeps. */
  #stored: { job: TuningJob; kept: KeptFolders | undefined } | undefined;
  /** Why the latest try to create the pod failed. */
  #creationCause: Cause | undefined;
  #memory: WorkspaceMemory = { needsDiscard: false, isOnAnyNode: false };

  constructor(cluster: Cluster, job: TuningJob, image: string, admission: Admission) {
    this.#admission = admission;
    this.#cluster = cluster;
    const times = { checked: -Infinity, created: -Infinity, ordered: -Infinity, admitted: -Infinity };
    this.#known = { job, times };
    this.#image = image;
  }

  /** Call before a step. Returns why no trial should be planned yet. */
  async prepare(job: TuningJob): Promise<Cause | undefined> {
    const { workspace, trial } = job.spec;
    if (job.metadata.generation !== this.#known.job.metadata.generation) this.#known.wanted = undefined;
    this.#known.job = job;
    if (!hasVolume(workspace)) return (this.#known.claim = this.#known.cause = undefined);
    this.#known.wanted ??= {
      claim: claimNameOf(job, workspace),
      revision: workspaceRevision(this.#image, firstTemplate(trial)),
    };
    const state = this.#state();
    const check = planCheck(state);
    this.#known.cause = check === 'read' ? await this.#check(workspace, currentPod(state)) : check;
    return this.#known.cause;
  }

  /** Says where a new pod finds its files. Throws a `Refusal` if the pod could not reach them. */
  placement({ workspace, trial }: TuningJob['spec']): Placement {
    const placement = { job: jobRef(this.#known.job), image: this.#image, runsLike: firstTemplate(trial) };
    if (!hasVolume(workspace)) return placement;
    const state = this.#state();
    const pod = currentPod(state);
    const cause = launchCause(state, pod);
    if (cause) throw new Refusal(cause.reason, cause.message);
    const claim = state.claim && { name: state.claim.metadata.name, isShared: isShared(state.claim) };
    return { ...placement, claim, address: pod?.status?.podIP, signer: this.#tokens };
  }

  /** Whether the workspace was not ready at the latest check, so that trials cannot save their files. */
  get isUnavailable(): boolean {
    return this.#known.cause !== undefined;
  }

  jobStored(job: TuningJob, archived: readonly Trial[]): void {
    this.#stored = { job, kept: this.#ranking.kept(job, archived) };
  }

  /** Call after a step. `wasEdited` says that the step saw a new spec. Returns when the next step is due. */
  async tend(wasEdited: boolean): Promise<number> {
    if (!this.#stored) return Infinity;
    const state = this.#state();
    const key = state.wanted ? this.#tokens.key : '';
    const plan = planWorkspace({ ...state, ...this.#stored, ...this.#memory, key, wasEdited });
    this.#memory = plan.memory;
    this.unread = plan.unread;
    await this.#carryOut(plan, state.now);
    return plan.dueAt;
  }

  get #tokens(): TokenSigner {
    return (this.#signer ??= new TokenSigner());
  }

  #state(): WorkspaceState {
    const pods = this.#cluster.cachedPods(keyOf(this.#known.job.metadata));
    return { ...this.#known, pods, now: this.#cluster.now() };
  }

  /** Reads the claim, and creates it if it is the job's own. Returns why the workspace is not ready, if it is not. */
  async #check(workspace: Workspace, pod: Pod | undefined): Promise<Cause | undefined> {
    const known = this.#known;
    const job = known.job.metadata;
    const name = claimNameOf(known.job, workspace);
    known.times.checked = this.#cluster.now();
    try {
      known.claim = await this.#cluster.getClaim(job.namespace, name);
      if (!workspace.claimName && !known.claim) {
        const size =
          workspace.size ?? fittedClaimSize(DEFAULT_CLAIM_SIZE, await this.#cluster.getLimits(job.namespace));
        const manifest = claimManifest(known.job, { ...workspace, size }, 'operator');
        known.claim = await this.#cluster.createClaim(job.namespace, manifest);
      }
    } catch (error) {
      return unavailable(refusalOrThrow(error).message);
    }
    if (!known.claim)
      return unavailable(`there is no PersistentVolumeClaim ${name}: create it, or correct workspace.claimName`);
    if (workspace.storageClassName && !known.claim.spec.storageClassName && known.claim.status?.phase !== 'Bound') {
      const remedy = `it has no volume, and so is empty: kubectl delete pvc ${name} -n ${job.namespace ?? ''}`;
      return unavailable(
        `its claim was made with no default storage class, before one was named. Delete it, since ${remedy}`,
      );
    }
    if (pod && isServing(pod)) return servesTrials(pod, known.claim) ? undefined : STARTING;
    return (pod ? undefined : this.#creationCause) ?? (await workspaceWaitCause(this.#cluster, known.claim, pod));
  }

  async #carryOut({ remove, create, instruct, redirect }: PodPlan, now: number): Promise<void> {
    const tell = (pod: Pod, messages: Partial<Control>): Promise<unknown> =>
      this.#cluster.changePod(pod, { annotations: controlAnnotations(messages) }).catch(ignoring(404));
    if (remove.length > 0) await this.#cluster.deletePods(remove);
    if (create) {
      if (this.#known.claim) this.#creationCause = await this.#createPod(create);
      this.#memory.needsDiscard = false;
    }
    if (instruct) {
      this.#known.times.ordered = now;
      if (instruct.admits) this.#known.times.admitted = now;
      await tell(instruct.pod, { orders: instruct.orders });
    }
    if (redirect) await settleEach(redirect.pods, CHANGES_AT_ONCE, (pod) => tell(pod, { address: redirect.address }));
  }

  /** Returns the cause if the cluster refuses the pod. */
  async #createPod(orders: Control['orders'], hasAllLabels = false): Promise<Cause | undefined> {
    if (!hasAllLabels) this.#known.times.created = this.#cluster.now();
    const fallbacks = { hasAllLabels, isOnAnyNode: this.#memory.isOnAnyNode };
    try {
      await this.#admission.createPod(workspacePodManifest(this.placement(this.#known.job.spec), orders, fallbacks));
      return undefined;
    } catch (error) {
      const { reason, message } = refusalOrThrow(error);
      // An admission policy may require one of the template's labels that the first try left out.
      return reason === ADMISSION_DENIED && !hasAllLabels ? this.#createPod(orders, true) : unavailable(message);
    }
  }
}
