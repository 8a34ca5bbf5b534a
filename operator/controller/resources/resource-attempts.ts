import { isRecord } from '../../api/json.ts';
import type { Run } from '../../api/status/status.ts';
import { kindOf, type Profile } from '../../api/trial/resource/fields.ts';
import { resourceParts } from '../../api/trial/resource/parts.ts';
import { presetOf, profileOf } from '../../api/trial/resource/presets.ts';
import type { TrialSpec } from '../../api/trial/trial-spec.ts';
import { ANNOTATIONS, LABELS, type JobRef } from '../../contract/names.ts';
import type { Pod } from '../../contract/pod.ts';
import { createdAt } from '../../contract/resource-pods.ts';
import { isAlive, parseAttemptKey, type Attempt, type AttemptId, type Progress } from '../../engine/state/attempt.ts';
import type { TrialResource } from '../cluster/cluster.ts';
import { timeOf } from '../pods/pod-progress.ts';
import { AttemptMemory } from './attempt-memory.ts';
import { hasSucceeded, membersOf, resultMemberOf, type Member } from './members.ts';
import { VERDICT_MS, verdictOf, type Verdict } from './resource-progress.ts';
import { stateOf, type ResourceState } from './resource-state.ts';

/** What is left in the cluster of one attempt. */
export interface Group {
  id: AttemptId;
  resource: TrialResource | undefined;
  state: ResourceState;
  members: Member[];
}

export interface Observed extends Group, Omit<Verdict, 'progress'> {
  attempt: Attempt;
  result: Member | undefined;
}

function deadlinesIn(value: unknown): number[] {
  if (typeof value !== 'object' || !value) return [];
  const own = isRecord(value) && typeof value.activeDeadlineSeconds === 'number' ? [value.activeDeadlineSeconds] : [];
  return [...own, ...Object.values(value).flatMap(deadlinesIn)];
}

/** Reads a job's resources and their pods as attempts, by one version of its spec. */
export class ResourceAttempts {
  readonly profile: Profile;
  readonly #job: JobRef;
  readonly #hasOwnSelector: boolean;
  readonly #countsCompletions: boolean;
  readonly #subject: string;
  readonly #deadlineMs: number;
  /**
   * Whether the manifest has containers, which are told of `$TRIAL_RESULT`. Other containers may use that file for
   * something else, as Tekton's do.
   */
  readonly #hasResultFile: boolean;

  constructor(job: JobRef, trial: TrialSpec) {
    this.#hasOwnSelector = trial.resourceProfile?.resultPod !== undefined;
    this.#countsCompletions =
      !trial.resourceProfile?.succeeded && presetOf(trial.resource ?? {})?.countsCompletions === true;
    this.profile = profileOf(trial);
    this.#job = job;
    this.#subject = `the ${kindOf(trial.resource ?? {}).kind}`;
    this.#deadlineMs = 1000 * Math.min(...deadlinesIn(trial.resource));
    this.#hasResultFile = resourceParts(trial).containers.length > 0;
  }

  /**
   * Groups resources and pods by attempt key. `resources` is undefined if they cannot be read. Each key in `expected`
   * gets a group even if nothing is left of it.
   */
  groups(
    resources: TrialResource[] | undefined,
    pods: Pod[],
    now: number,
    expected: string[] = [],
  ): Map<string, Group> {
    const keyOf = ({ metadata: { labels } }: TrialResource | Pod): string =>
      (labels?.[LABELS.jobUid] === this.#job.uid ? labels[LABELS.attempt] : undefined) ?? '';
    const resourceOf = Map.groupBy(resources ?? [], keyOf);
    const podsOf = Map.groupBy(pods, keyOf);
    const groups = new Map<string, Group>();
    for (const key of new Set([...resourceOf.keys(), ...podsOf.keys(), ...expected])) {
      const id = parseAttemptKey(key);
      const resource = resourceOf.get(key)?.[0];
      const state: ResourceState = resource
        ? stateOf(resource, this.profile)
        : { phase: resources ? 'gone' : 'unknown' };
      const members = membersOf(podsOf.get(key) ?? [], this.profile, now);
      for (const { progress } of this.#hasResultFile ? [] : members.map(({ alone }) => alone))
        if (progress.kind === 'exited') progress.result = '';
      if (state.phase === 'active' && this.#countsCompletions && hasAllCompletions(resource, members))
        state.phase = 'succeeded';
      if (id) groups.set(key, { id, resource, state, members });
    }
    return groups;
  }

  /** The attempts of a job that has ended, from their pods alone. */
  observeClosed(pods: Pod[], now: number): Attempt[] {
    return [...this.groups(undefined, pods, now).values()].map((each) => this.observe(each, undefined, now).attempt);
  }

  /** Reads one group as an attempt. `run` is undefined for an attempt that is closed. */
  observe(group: Group, run: Run | undefined, now: number, memory = new AttemptMemory()): Observed {
    const { resource, members } = group;
    const ended = !resource && memory.deleted ? stateOf(memory.deleted, this.profile) : undefined;
    const state = ended?.phase === 'succeeded' || ended?.phase === 'failed' ? ended : group.state;
    const result = resultMemberOf(members, this.profile);
    const { progress, ...verdict } = verdictOf({
      ...{ subject: this.#subject, state, members, result, now, deadlineMs: this.#deadlineMs },
      ...memory.note(members, result, now),
      createdAt: Math.min(now, ...[resource ?? [], members.map(({ pod }) => pod)].flat().map(createdAt)),
      startTime: run?.state === 'Running' ? timeOf(run.startTime) : undefined,
      adopts: this.profile.podLabel !== undefined,
      hasOwnSelector: this.#hasOwnSelector,
    });
    const attempt = attemptOf(group, run ? progress : onceClosed(group, progress, now));
    if (run && members.some(({ alone }) => alone.progress.kind === 'lost'))
      attempt.recheckAt = Math.min(attempt.recheckAt ?? Infinity, now + VERDICT_MS / 2);
    return { ...group, ...verdict, result, attempt };
  }
}

function hasAllCompletions(resource: TrialResource | undefined, members: Member[]): boolean {
  const completed = members.filter((member) => member.pod.status?.phase === 'Succeeded' && hasSucceeded(member));
  return completed.length > 0 && completed.length === resource?.spec?.completions;
}

function keptOf({ members }: Group): Attempt['kept'] {
  const present = members.filter(({ alone }) => !alone.removing);
  return present.every(({ alone }) => alone.kept) ? present[0]?.alone.kept : undefined;
}

/**
 * The progress of a closed attempt. The attempt counts as running, and so keeps its slot, while it has a live pod or
 * its resource's controller may create one.
 */
function onceClosed(group: Group, judged: Progress, now: number): Progress {
  const { members, state } = group;
  if (members.some(({ alone }) => isAlive(alone)) || ['active', 'queued'].includes(state.phase))
    return { kind: 'running', startTime: now, isUnconfirmed: true };
  // A kept attempt is read from its pods alone, since resources are no longer watched once the job has ended.
  if (keptOf(group)) {
    const ends = members.map(({ alone: { progress } }) => (progress.kind === 'exited' ? (progress.endTime ?? 0) : 0));
    return { kind: 'exited', result: '', endTime: Math.max(...ends) };
  }
  return judged.kind === 'exited' ? judged : { kind: 'lost', message: 'it was stopped' };
}

function attemptOf(group: Group, progress: Progress): Attempt {
  const { id, resource, members } = group;
  const { annotations = {} } = (resource ?? members[0]?.pod)?.metadata ?? {};
  const podsAreRemoved = members.every(({ alone }) => alone.removing);
  return {
    id,
    progress,
    spans: members.flatMap(({ alone }) => alone.spans ?? []),
    generation: Number(annotations[ANNOTATIONS.generation]) || undefined,
    revision: annotations[ANNOTATIONS.revision],
    held: members.some(({ alone }) => alone.held),
    kept: keptOf(group),
    removing: podsAreRemoved && (!resource || resource.metadata.deletionTimestamp !== undefined),
    // Only a pod can carry the `kept` label, so an attempt with no pods left is marked as lingering, which stops the
    // engine from keeping it.
    lingering: podsAreRemoved || members.some(({ alone }) => isAlive(alone) || (alone.lingering && !alone.removing)),
    recheckAt: Math.min(...members.map(({ alone }) => alone.recheckAt ?? Infinity)),
  };
}
