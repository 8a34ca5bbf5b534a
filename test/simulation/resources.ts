/** A controller of resources with several pods, in the manners of the real ones. */
import { LABELS } from '../../operator/contract/names.ts';
import type { SeededRandom, World } from './world.ts';

const POD_LABEL = 'sim/resource';
const RANK = 'sim/rank';

export const rankOf = (pod) => pod.metadata.labels[RANK];
export const isMember = (pod) => POD_LABEL in pod.metadata.labels;

/** A random `trial` of the simulated kind. With no template, its pods lack Parzen's labels until they are adopted. */
export function randomResourceTrial(random: SeededRandom) {
  const container = { name: 'trial', image: 'one' };
  const hasTemplate = random.chance(0.6);
  const spec = {
    nodes: random.int(1, 3),
    restarts: random.pick([0, 0, 1]),
    cleanUp: random.pick(['running', 'running', 'pods', 'all']),
    ...(hasTemplate ? { template: { spec: { containers: [container] } } } : { trainer: container }),
  };
  return {
    resource: { apiVersion: 'sim.dev/v1', kind: 'Sim', spec },
    resourceProfile: {
      succeeded: ['status.phase=Succeeded'],
      failed: ['condition=Failed'],
      queued: ['status.phase=Queued'],
      resultPod: [`${RANK}=0`],
      ...(!hasTemplate && { podLabel: POD_LABEL, containers: ['spec.trainer'] }),
    },
  };
}

export class ResourceController {
  /** The resources, by name. */
  resources = new Map();
  /** The kinds of action that the controller has taken, so that a test can check that the schedules reach them all. */
  deeds = new Set();
  /** By the resource's UID: the latest version of each pod of its present round, by rank. */
  #rounds = new Map();
  #world: World;
  #random: SeededRandom;

  constructor(world: World, random: SeededRandom) {
    [this.#world, this.#random] = [world, random];
  }

  #store(resource, status = resource.status, isGone = false) {
    const object = this.#world.stamp({ ...resource, status });
    if (isGone) this.resources.delete(object.metadata.name);
    else this.resources.set(object.metadata.name, object);
    this.#world.changes.resources.push({ object, isGone });
    return object;
  }

  add(manifest) {
    const created = { namespace: 'ns', uid: `resource-${this.#world.version}`, creationTimestamp: this.#world.time };
    const phase = this.#random.chance(0.2) ? 'Queued' : 'New';
    return this.#store({ ...manifest, metadata: { ...manifest.metadata, ...created } }, { phase, restarts: 0 });
  }

  delete(resource) {
    this.#store(resource, resource.status, true);
  }

  /** Notes a pod's latest state. As with a Job, a pod's end counts even if the pod is gone before it is judged. */
  notePod(pod) {
    const round = this.#rounds.get(pod.metadata.ownerReferences?.[0].uid);
    if (round?.[rankOf(pod)]?.metadata.uid === pod.metadata.uid) round[rankOf(pod)] = pod;
  }

  peersOf(pod) {
    const round = this.#rounds.get(pod.metadata.ownerReferences[0].uid) ?? [];
    return round.some(({ metadata }) => metadata.uid === pod.metadata.uid)
      ? round.toSpliced(rankOf(pod), 1)
      : undefined;
  }

  isAtWork(pod) {
    return this.resources.get(pod.metadata.labels[POD_LABEL])?.status.phase === 'Running';
  }

  /** Disturbs a resource as a user does by deleting it, or as a queue does by preempting it. */
  disturb(resource) {
    this.#world.disturbed.add(resource.metadata.labels[LABELS.attempt]);
    if (resource.status.phase !== 'Running' || this.#random.chance(0.5)) return this.delete(resource);
    if (this.#podsOf(resource).some(({ metadata }) => metadata.finalizers.length === 0)) return;
    this.deeds.add('preemption');
    this.#store(resource, { ...resource.status, phase: 'Queued' });
    for (const pod of this.#podsOf(resource)) this.#world.deletePod(pod);
  }

  #podsOf({ metadata: { uid } }) {
    return [...this.#world.pods.values()].filter(({ metadata }) => metadata.ownerReferences?.[0].uid === uid);
  }

  /** May collect orphaned pods, as the garbage collector does, and then moves one resource one stage on. */
  advance() {
    const uids = new Set([...this.resources.values()].map(({ metadata }) => metadata.uid));
    const orphans = [...this.#world.pods.values()].filter(
      (pod) => isMember(pod) && !uids.has(pod.metadata.ownerReferences[0].uid),
    );
    if (this.#random.chance(0.3)) for (const pod of orphans) this.#cleanUp(pod);
    const resource = this.#random.pick([...this.resources.values()]);
    const { phase } = resource?.status ?? {};
    if (phase === 'Running') this.#judge(resource);
    else if (phase === 'Succeeded' || phase === 'Failed') this.#finish(resource);
    // A resource starts over only once the pods of its last round are gone, whoever's finalizer holds them.
    else if (phase && this.#podsOf(resource).length === 0 && (phase !== 'Queued' || this.#random.chance(0.3)))
      this.#start(resource);
  }

  #start(resource) {
    const {
      metadata: { name, uid, labels },
      spec,
      status,
    } = resource;
    const template = spec.template ?? { metadata: { finalizers: [] }, spec: { containers: [spec.trainer] } };
    const manifests = Array.from({ length: spec.nodes }, (_, rank) => ({
      spec: template.spec,
      metadata: {
        ...template.metadata,
        name: `${name}-${rank}-${this.#world.version}`,
        ownerReferences: [{ uid }],
        labels: {
          ...template.metadata.labels,
          [POD_LABEL]: name,
          [RANK]: String(rank),
          'sim/attempt': labels[LABELS.attempt],
        },
      },
    }));
    this.#store(resource, { ...status, phase: 'Running' });
    this.#rounds.set(
      uid,
      manifests.map((manifest) => this.#world.addPod(manifest)),
    );
    if (!spec.template) this.deeds.add('adoption');
  }

  #judge(resource) {
    const { metadata, spec, status } = resource;
    const round = this.#rounds.get(metadata.uid);
    const ends = round.map((pod) => pod.status.containerStatuses[0].state.terminated);
    if (ends.every((end) => end?.exitCode === 0)) return this.#store(resource, { ...status, phase: 'Succeeded' });
    // A failure counts only from the next second on, since a real controller acts after the kubelet and its own queue.
    const hasFailed = (pod, rank: number) =>
      ends[rank] ? ends[rank].exitCode && !(ends[rank].finishedAt >= this.#world.time) : pod.metadata.deletionTimestamp;
    if (!round.some(hasFailed)) return;
    if (status.restarts >= spec.restarts) {
      const conditions = [{ type: 'Failed', status: 'True', lastTransitionTime: this.#world.time }];
      return this.#store(resource, { ...status, phase: 'Failed', conditions });
    }
    this.deeds.add('restart');
    this.#world.disturbed.add(metadata.labels[LABELS.attempt]);
    this.#store(resource, { phase: 'Restarting', restarts: status.restarts + 1 });
    for (const pod of this.#podsOf(resource)) this.#world.deletePod(pod);
  }

  #finish(resource) {
    const { cleanUp } = resource.spec;
    const pods = this.#podsOf(resource).filter(
      (pod) => cleanUp !== 'running' || !pod.status.containerStatuses[0].state.terminated,
    );
    for (const pod of pods) this.#cleanUp(pod);
    if (resource.status.phase === 'Failed' && cleanUp !== 'running')
      this.#world.disturbed.add(resource.metadata.labels[LABELS.attempt]);
    if (cleanUp === 'all') this.delete(resource);
    this.deeds.add(`cleaning up ${cleanUp}`);
  }

  /** Deletes a pod. The attempt counts as disturbed only if its result is in the log, or the pod is not yet adopted. */
  #cleanUp(pod) {
    const isExposed = this.#world.logs.get(pod.metadata.uid) || pod.metadata.finalizers.length === 0;
    if (isExposed && !pod.metadata.deletionTimestamp) this.#world.disturbed.add(pod.metadata.labels['sim/attempt']);
    this.#world.deletePod(pod);
  }
}
