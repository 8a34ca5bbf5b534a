/** A controller of resources with several pods, in the manners of the real ones. */
import { LABELS } from '../../operator/contract/names.ts';
import type { SeededRandom, World } from './world.ts';

const POD_LABEL = 'sim/resource';
const RANK = 'sim/rank';

export const rankOf = (pod) => pod.metadata.labels[RANK];
export const isMember = (pod) => POD_LABEL in pod.metadata.labels;

/** With no template, its pods lack Parzen's labels until they are adopted. */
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
  /** By name. */
  resources = new Map();
  /** What it has done, to show that the schedules reach it all. */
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

  /** Like a Job, it counts a pod's end even if the pod is gone by the time that it looks. */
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

  /** A user deletes a resource, or a queue takes its room. */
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

  /** The garbage collector, and then one resource moved one stage on. */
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
    // It starts over only once the pods of its last round are gone, whoever holds them.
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
    // It acts in a later second than the failure, as it does when the kubelet and its own queue have had their turns.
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

  /** That may cost a result in the log, or one in a pod that was not yet adopted, and no other. */
  #cleanUp(pod) {
    const isExposed = this.#world.logs.get(pod.metadata.uid) || pod.metadata.finalizers.length === 0;
    if (isExposed && !pod.metadata.deletionTimestamp) this.#world.disturbed.add(pod.metadata.labels['sim/attempt']);
    this.#world.deletePod(pod);
  }
}
