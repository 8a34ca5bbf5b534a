import type { TuningJob } from '../../api/job.ts';
import { hasVolume, type Workspace } from '../../api/spec/workspace.ts';
import { hasEnded, type Trial } from '../../api/status/status.ts';
import { firstTemplate } from '../../api/trial/resource/parts.ts';
import { controlAnnotations } from '../../contract/control.ts';
import type { Control } from '../../contract/files.ts';
import type { Placement } from '../../contract/manifests/workspace-additions.ts';
import type { JobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { STARTING, WORKSPACE_UNAVAILABLE } from '../../contract/transfer.ts';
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
import type { Claim, Cluster } from '../cluster/cluster.ts';
import { ADMISSION_DENIED, asRefusal } from '../cluster/refusal.ts';
import type { UnreadMessage } from '../cluster/reminders.ts';
import { claimManifest, claimNameOf } from './claim-manifest.ts';
import { workspacePodManifest, workspaceRevision } from './pod-manifest.ts';
import { isCutOffFromVolume } from './pod-state.ts';
import { unavailable, workspaceWaitCause } from './wait-cause.ts';
import { currentPod, planWorkspace, takesNoTokens, type WorkspacePlan, type WorkspaceState } from './workspace-plan.ts';

const RECHECK_MS = 1000;
const CHANGES_AT_ONCE = 8;

/**
 * One job's claim, and the pod that tends it while the job needs its files. It gathers what `planWorkspace` goes by, and
 * carries out the plan. If it is lost, the claim and the pod are found again.
 */
export class JobWorkspace implements JobObserver {
  /** After a step, the workspace's pods that may not have seen their orders. */
  unread: UnreadMessage[] = [];
  readonly #cluster: Cluster;
  readonly #job: JobRef;
  readonly #image: string;
  readonly #admission: Admission;
  readonly #ranking = new FolderRanking();
  #signer: TokenSigner | undefined;
  /** The job as this step found it, and what its workspace's pod should be. */
  #step: Pick<WorkspaceState, 'job' | 'wanted'> | undefined;
  #stored: { job: TuningJob; kept: KeptFolders | undefined } | undefined;
  #claim: Claim | undefined;
  #cause: Cause | undefined;
  /** Why the latest try to create the pod failed. */
  #creationCause: Cause | undefined;
  #owesPass = false;
  /** Whether a pod has found the volume out of reach on the trials' nodes. */
  #isOnAnyNode = false;
  #checkedAt = -Infinity;
  readonly #times = { created: -Infinity, ordered: -Infinity, admitted: -Infinity };

  constructor(cluster: Cluster, job: JobRef, image: string, admission: Admission) {
    this.#admission = admission;
    this.#cluster = cluster;
    this.#job = job;
    this.#image = image;
  }

  /** Call before a step. Returns why no trial should be planned yet. */
  async prepare(job: TuningJob): Promise<Cause | undefined> {
    const { workspace, trial } = job.spec;
    if (!hasVolume(workspace)) {
      this.#step = { job, wanted: undefined };
      return (this.#claim = this.#cause = undefined);
    }
    const claim = claimNameOf(this.#job, workspace);
    const known = this.#step?.job.metadata.generation === job.metadata.generation ? this.#step.wanted : undefined;
    this.#step = { job, wanted: known ?? { claim, revision: workspaceRevision(this.#image, firstTemplate(trial)) } };
    const isKnown = this.#claim?.metadata.name === claim;
    const pod = this.#pod();
    const isIdle = !pod && (hasEnded(job.status) || job.status?.phase === 'Suspended');
    if (isKnown && ((pod && this.#servesTrials(pod)) || isIdle)) return (this.#cause = undefined);
    if (isKnown && this.#cluster.now() < this.#checkedAt + RECHECK_MS) return (this.#cause ??= STARTING);
    this.#checkedAt = this.#cluster.now();
    this.#cause = await this.#check(workspace, pod);
    return this.#cause;
  }

  /** Throws a `Refusal` if a new pod could not reach its files. */
  placement({ workspace, trial }: TuningJob['spec']): Placement {
    const placement = { job: this.#job, image: this.#image, runsLike: firstTemplate(trial) };
    if (!hasVolume(workspace)) return placement;
    if (!this.#claim) throw new Refusal(WORKSPACE_UNAVAILABLE, this.#cause?.message ?? STARTING.message);
    const pod = this.#pod();
    if (pod && !this.#isShared && takesNoTokens(pod)) throw new Refusal(STARTING.reason, STARTING.message);
    const claim = { name: this.#claim.metadata.name, isShared: this.#isShared };
    return { ...placement, claim, address: pod?.status?.podIP, signer: this.#tokens };
  }

  /** Whether trials that end must wait with their files. */
  get isAway(): boolean {
    return this.#cause !== undefined;
  }

  jobStored(job: TuningJob, archived: readonly Trial[]): void {
    this.#stored = { job, kept: this.#ranking.kept(job, archived) };
  }

  /** Call after a step. `wasEdited` says that it saw a new spec. Returns when the next is due. */
  async tend(wasEdited: boolean): Promise<number> {
    const state = this.#state();
    if (!this.#stored || !state) return Infinity;
    this.#owesPass = (this.#owesPass || wasEdited) && !currentPod(state);
    const plan = planWorkspace({
      ...state,
      ...this.#stored,
      key: state.wanted ? this.#tokens.key : '',
      owesPass: this.#owesPass,
      isBlocked: this.#cause !== undefined && this.#cause !== STARTING,
      times: this.#times,
    });
    this.#isOnAnyNode ||= state.pods.some(isCutOffFromVolume);
    this.unread = plan.unread;
    await this.#carryOut(plan, state);
    const isWanted = plan.dueAt < Infinity || currentPod(state) !== undefined;
    return Math.min(plan.dueAt, this.#cause && isWanted ? state.now + RECHECK_MS : Infinity);
  }

  get #tokens(): TokenSigner {
    return (this.#signer ??= new TokenSigner());
  }

  get #isShared(): boolean {
    return this.#claim?.spec.accessModes?.includes('ReadWriteMany') ?? false;
  }

  #servesTrials(pod: Pod): boolean {
    return isServing(pod) && (this.#isShared || !takesNoTokens(pod));
  }

  #state(): WorkspaceState | undefined {
    return this.#step && { ...this.#step, pods: this.#cluster.cachedPods(keyOf(this.#job)), now: this.#cluster.now() };
  }

  #pod(): Pod | undefined {
    const state = this.#state();
    return state && currentPod(state);
  }

  async #check(workspace: Workspace, pod: Pod | undefined): Promise<Cause | undefined> {
    const { namespace } = this.#job;
    const name = claimNameOf(this.#job, workspace);
    try {
      this.#claim = await this.#cluster.getClaim(namespace, name);
      if (!workspace.claimName && !this.#claim) {
        const manifest = claimManifest(this.#job, workspace, await this.#cluster.getLimits(namespace));
        this.#claim = await this.#cluster.createClaim(namespace, manifest);
      }
    } catch (error) {
      return refusalCause(error);
    }
    if (!this.#claim)
      return unavailable(`there is no PersistentVolumeClaim ${name}: create it, or correct workspace.claimName`);
    if (pod && isServing(pod)) return this.#servesTrials(pod) ? undefined : STARTING;
    return (pod ? undefined : this.#creationCause) ?? (await workspaceWaitCause(this.#cluster, this.#claim, pod));
  }

  async #carryOut({ remove, create, instruct, redirect }: WorkspacePlan, { job, now }: WorkspaceState): Promise<void> {
    const tell = (pod: Pod, messages: Partial<Control>): Promise<unknown> =>
      this.#cluster.changePod(pod, { annotations: controlAnnotations(messages) }).catch(ignoring(404));
    if (remove.length > 0) await this.#cluster.deletePods(remove);
    if (create) await this.#createPod(job, create);
    if (instruct) {
      this.#times.ordered = now;
      if (instruct.admits) this.#times.admitted = now;
      await tell(instruct.pod, { orders: instruct.orders });
    }
    if (redirect) await settleEach(redirect.pods, CHANGES_AT_ONCE, (pod) => tell(pod, { address: redirect.address }));
  }

  async #createPod({ spec }: TuningJob, orders: Control['orders']): Promise<void> {
    if (!this.#claim) return void (this.#owesPass = false);
    this.#times.created = this.#cluster.now();
    const create = (hasAllLabels: boolean): Promise<undefined> => {
      const fallbacks = { hasAllLabels, isOnAnyNode: this.#isOnAnyNode };
      return this.#admission
        .createPod(workspacePodManifest(this.placement(spec), orders, fallbacks))
        .then(() => undefined);
    };
    // A policy may require one of the labels that the pod is better off without.
    const isDenied = (error: unknown): boolean => (asRefusal(error) as Partial<Cause>).reason === ADMISSION_DENIED;
    this.#creationCause = await create(false)
      .catch((error: unknown) => (isDenied(error) ? create(true) : Promise.reject(error as Error)))
      .catch(refusalCause);
    this.#owesPass = false;
  }
}

function refusalCause(error: unknown): Cause {
  const refusal = asRefusal(error);
  if (!(refusal instanceof Refusal)) throw refusal;
  return unavailable(refusal.message);
}
