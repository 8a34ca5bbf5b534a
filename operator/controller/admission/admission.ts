import type { TuningJob } from '../../api/job.ts';
import { isRecord } from '../../api/json.ts';
import { transitionTime, trueCondition, type Status } from '../../api/status/status.ts';
import { ANNOTATIONS, type JobRef } from '../../contract/names.ts';
import type { JobObserver } from '../../engine/observer.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { attemptKey, type Attempt, type Cause } from '../../engine/state/attempt.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { ADMISSION_DENIED, refusalOrThrow } from '../cluster/refusal.ts';
import { findNeeds, NO_LIMITS, type Needs } from './dry-run.ts';
import { hasOwnContainers, isFilledTemplate, isWorkspaceTemplate, type PodTemplate } from './pod-template.ts';
import { addedUser, withSecurity, type Security } from './security.ts';
import { withFittedSizes } from './sizes.ts';

const ADJUSTED = 'Adjusted';
/** How long the result of a dry run is reused, if the pod was admitted and if it was refused. */
const FRESH_MS = { admitted: 60_000, refused: 3000 };
/** The kubelet's words for an image whose user is root, or a name that it cannot check. */
const IMAGE_IS_ROOT = 'container has runAsNonRoot and image';

const NO_NEEDS: Needs = { security: {}, limits: NO_LIMITS, isAdmitted: true };

function noticeOf(security: Security): Cause | undefined {
  const user = `runAsUser: ${addedUser(security)} with HOME=/tmp`;
  const remedy = "To choose for yourself, set securityContext in the trial's template.";
  if (security.restricts) {
    const settings = 'runAsNonRoot, the RuntimeDefault seccomp profile, no privilege escalation and no capabilities';
    const ifRoot = security.ownUser === undefined ? '' : `, and ${user} if the image would run as root`;
    const message = `This namespace refuses pods without security settings, so Parzen has added those that the job leaves open: ${settings}${ifRoot}. ${remedy}`;
    return { reason: 'SecuritySettingsAdded', message };
  }
  const message = `The trial may not run as root, and its image names no other user by number, so Parzen has added ${user}. ${remedy}`;
  return security.namesUser ? { reason: 'UserAdded', message } : undefined;
}

/**
 * Adjusts one job's pods to what their namespace admits, and says so in the job's status. A pod that the namespace
 * admits is not changed. After a restart, the dry runs are made again.
 */
export class Admission implements JobObserver {
  readonly #cluster: Cluster;
  readonly #job: JobRef;
  /** The results of dry runs, by a template's revision, its place in the manifest and the names of its labels. */
  readonly #answers = new Map<string, { needs: Promise<Needs>; askedAt: number; freshMs: number }>();
  /** Whether a pod has been denied. Until then, a pod with only the user's containers is created without a dry run. */
  #wasDenied = false;
  /** The revisions whose image the kubelet would not run without a user. */
  readonly #rootImages = new Set<string | undefined>();
  /**
   * The keys of the attempts that were launched with a user because of `#rootImages`, and have not been seen to start.
   */
  readonly #givenUser = new Set<string>();
  /**
   * The settings that were added to each pod template of the latest trial. Undefined until a trial has been launched.
   */
  #added: Security[] | undefined;

  constructor(cluster: Cluster, job: JobRef) {
    this.#cluster = cluster;
    this.#job = job;
  }

  /** Creates a pod, adjusted to what the namespace admits. Throws the errors of `Cluster.createPod`. */
  async createPod(manifest: object): Promise<void> {
    const pod = manifest as PodTemplate;
    const asks = this.#wasDenied || hasOwnContainers(pod);
    const { adjusted, security } = this.#adjust(pod, asks ? await this.#needsOf(pod, '') : NO_NEEDS);
    try {
      await this.#cluster.createPod(this.#job.namespace, adjusted);
      if (!isWorkspaceTemplate(pod)) this.#added = [security];
    } catch (error) {
      if (refusalOrThrow(error).reason !== ADMISSION_DENIED) throw error;
      this.#wasDenied = true;
      for (const answer of this.#answers.values()) answer.freshMs = FRESH_MS.refused;
      if (asks) throw error;
      await this.createPod(manifest);
    }
  }

  /**
   * Adjusts the pod templates in a trial's resource. Each gets a dry run first, since only the resource's controller
   * would learn that a real pod was refused.
   */
  async adjustResource(manifest: object): Promise<object> {
    const added: Security[] = [];
    const visit = async (value: unknown, place: string): Promise<void> => {
      if (isFilledTemplate(value)) {
        const { adjusted, security } = this.#adjust(value, await this.#needsOf(value, place));
        value.spec = adjusted.spec;
        added.push(security);
      } else if (isRecord(value) || Array.isArray(value))
        for (const [key, child] of Object.entries(value)) await visit(child, `${place}/${key}`);
    };
    await visit(manifest, '');
    this.#added = added;
    return manifest;
  }

  /** Call before each launch. */
  noteLaunch({ id, revision }: Launch): void {
    if (this.#rootImages.has(revision)) this.#givenUser.add(attemptKey(id));
  }

  /**
   * Replaces the attempts that the kubelet refuses to start because their image runs as root, which nothing else can
   * tell. Such an attempt is returned without its revision, so the engine takes it for outdated and replaces it at no
   * cost. The next attempt is given a user.
   */
  review(attempts: Attempt[]): Attempt[] {
    const started = attempts.filter(({ progress }) => progress.kind !== 'waiting');
    for (const { id } of started) this.#givenUser.delete(attemptKey(id));
    return attempts.map((attempt) => {
      const { id, progress, revision } = attempt;
      const isRefused = progress.kind === 'waiting' && progress.cause?.message.includes(IMAGE_IS_ROOT);
      if (!isRefused || this.#givenUser.has(attemptKey(id))) return attempt;
      this.#rootImages.add(revision);
      return { ...attempt, revision: undefined, progress: { ...progress, cause: undefined } };
    });
  }

  amendStatus(next: Status, { status, metadata }: TuningJob, now: number): Status {
    const before = trueCondition(status, ADJUSTED);
    const notice = this.#added ? this.#added.map(noticeOf).find(Boolean) : before;
    const conditions = next.conditions.filter(({ type }) => type !== ADJUSTED);
    if (notice) {
      const { reason, message } = notice;
      const times = {
        lastTransitionTime: transitionTime(before, 'True', now),
        observedGeneration: metadata.generation,
      };
      conditions.push({ type: ADJUSTED, status: 'True', reason, message, ...times });
    }
    return { ...next, conditions };
  }

  #adjust(pod: PodTemplate, needs: Needs): { adjusted: PodTemplate; security: Security } {
    const isRootImage = this.#rootImages.has(pod.metadata.annotations?.[ANNOTATIONS.revision]);
    const security = isRootImage ? { ...needs.security, namesUser: true } : needs.security;
    return { adjusted: withSecurity(withFittedSizes(pod, needs.limits), security), security };
  }

  #needsOf(pod: PodTemplate, place: string): Promise<Needs> {
    const now = this.#cluster.now();
    for (const [key, { askedAt, freshMs }] of this.#answers) if (now >= askedAt + freshMs) this.#answers.delete(key);
    const { annotations = {}, labels = {} } = pod.metadata;
    const key = JSON.stringify([annotations[ANNOTATIONS.revision], place, Object.keys(labels)]);
    const known = this.#answers.get(key);
    if (known) return known.needs;
    const answer = { needs: findNeeds(this.#cluster, this.#job, pod), askedAt: now, freshMs: FRESH_MS.admitted };
    this.#answers.set(key, answer);
    answer.needs.then(
      ({ isAdmitted }) => (answer.freshMs = isAdmitted ? answer.freshMs : FRESH_MS.refused),
      () => (answer.freshMs = 0),
    );
    return answer.needs;
  }
}
