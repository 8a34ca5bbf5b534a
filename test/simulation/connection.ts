/** One operator process's view of the world: lagging caches, and requests that fail in every way. */
import { FINALIZER, LABELS, resourceName } from '../../operator/contract/names.ts';
import { trimJob } from '../../operator/controller/cluster/caches.ts';
import { attemptKey } from '../../operator/engine/state/attempt.ts';
import { Cache } from '../../operator/kube/cache.ts';
import { ApiError } from '../../operator/kube/transport.ts';
import { isMember } from './resources.ts';
import { attemptOf, KEY, type SeededRandom, type World } from './world.ts';

/** Thrown for every injected fault, so that a real bug is not mistaken for one. */
export class Fault extends Error {}

export interface Hooks {
  wake: () => void;
  /** Lets the world move between two requests. */
  meanwhile: () => void;
  beforeStatus: (status) => void;
  afterPod: () => void;
  faultRate: () => number;
}

export const WATCHED = ['jobs', 'pods', 'resources'];

const isLabelled = (pod) => LABELS.jobUid in pod.metadata.labels;

export class Connection {
  hasCrashed = false;
  #world: World;
  #random: SeededRandom;
  #hooks: Hooks;
  #caches;
  #seen = {};
  #timers = [];
  #deletedResources = [];

  constructor(world: World, random: SeededRandom, hooks: Hooks) {
    [this.#world, this.#random, this.#hooks] = [world, random, hooks];
    this.#caches = Object.fromEntries(WATCHED.map((kind) => [kind, new Cache(() => KEY, hooks.wake)]));
    this.#caches.resources.listed([...world.controller.resources.values()], String(world.version));
    this.#caches.jobs.listed([trimJob(world.job)], String(world.version));
    this.#caches.pods.listed([...world.pods.values()], String(world.version));
    for (const kind of WATCHED) this.#seen[kind] = world.changes[kind].length;
  }

  get isBehind() {
    return WATCHED.some((kind) => this.#seen[kind] < this.#world.changes[kind].length);
  }

  /** Delivers up to `count` watch events of one kind, and fires the timers that are due. */
  deliver(kind: string, count: number) {
    for (const { object, isGone } of this.#world.changes[kind].slice(this.#seen[kind], this.#seen[kind] + count)) {
      this.#seen[kind]++;
      if (kind === 'resources' && isGone) this.#deletedResources.push(object);
      this.#caches[kind][isGone ? 'deleted' : 'changed'](
        kind === 'jobs' ? trimJob(object) : object,
        object.metadata.resourceVersion,
      );
    }
    for (const timer of this.#timers.filter(({ at }) => at <= this.#world.now)) timer.resolve();
    this.#timers = this.#timers.filter(({ at }) => at > this.#world.now);
  }

  async #read(read) {
    await Promise.resolve();
    if (this.hasCrashed || this.#random.chance(this.#hooks.faultRate() / 2)) throw new Fault('no answer');
    return read();
  }

  async #write(write) {
    await Promise.resolve();
    if (this.hasCrashed) throw new Fault('crashed');
    this.#hooks.meanwhile();
    const fault =
      this.#random.chance(this.#hooks.faultRate()) && this.#random.pick(['crash', 'land, crash', 'fail', 'land, fail']);
    if (!fault) return write();
    this.hasCrashed = fault.endsWith('crash');
    if (fault.startsWith('land')) write();
    throw new Fault(fault);
  }

  #learn(kind: string, object) {
    if (object) this.#caches[kind].assume(kind === 'jobs' ? trimJob(object) : object);
    return object;
  }

  #living({ metadata: { name, uid } }) {
    const pod = this.#world.pods.get(name);
    return pod?.metadata.uid === uid ? pod : undefined;
  }

  now = () => this.#world.now;
  drawSeed = () => this.#random.int(0, 1e9);
  cachedJob = (key: string) => this.#caches.jobs.get(key);
  cachedPods = (key: string) => this.#caches.pods.group(key).filter(isLabelled);
  createEvent = async () => undefined;
  latestWarning = async () => undefined;

  /** A short pause may be over at once, which makes a suggestion look slow. */
  pause = (ms: number) =>
    ms <= 200 && this.#random.chance(0.3)
      ? Promise.resolve()
      : new Promise((resolve) => this.#timers.push({ at: this.#world.now + ms, resolve }));

  getJob = async () => this.#learn('jobs', await this.#read(() => this.#world.job));
  getArchive = (_job, sequence: number) => this.#read(() => this.#world.archives[sequence]);
  getPod = async (_namespace, name: string) => this.#learn('pods', await this.#read(() => this.#world.pods.get(name)));

  async putStatus(job, status) {
    const stored = await this.#write(() => {
      if (job.metadata.resourceVersion !== this.#world.job.metadata.resourceVersion)
        throw new ApiError(409, 'conflict');
      this.#hooks.beforeStatus(status);
      return this.#world.storeJob({ ...this.#world.job, status });
    });
    return this.#learn('jobs', stored);
  }

  createArchive = (_job, sequence: number, trials) =>
    this.#write(() => {
      if (this.#world.archives[sequence]) throw new ApiError(409, 'exists');
      this.#world.archives[sequence] = trials;
    });

  getLimits = () => this.#read(() => ({ items: [], quotas: [] }));
  dryRunPod = (_namespace, manifest) => this.#read(() => manifest);
  getClaim = () => this.#read(() => this.#world.workspace.claim);
  createClaim = (_namespace, manifest) =>
    this.#write(() => (this.#world.workspace.claim = { ...manifest, status: { phase: 'Bound' } }));

  async createPod(_namespace, manifest) {
    const created = await this.#write(() => {
      if (this.#world.pods.has(manifest.metadata.name)) throw new ApiError(409, 'exists');
      if (this.#random.chance(this.#hooks.faultRate() / 2)) throw new ApiError(403, 'exceeded quota');
      const pod = this.#world.addPod(manifest);
      this.#hooks.afterPod();
      return pod;
    });
    this.#learn('pods', created);
  }

  openResources(job) {
    const { controller, pods } = this.#world;
    return {
      check: () => this.#read(() => undefined),
      cached: () => this.#caches.resources.group(KEY),
      takeDeleted: () => this.#deletedResources.splice(0),
      unlabelledPods: () => this.#caches.pods.group(KEY).filter((pod) => !isLabelled(pod)),
      openApi: async () => undefined,
      close: () => undefined,
      refresh: async (id) => {
        const name = resourceName(job, id);
        const found = this.#learn('resources', await this.#read(() => controller.resources.get(name)));
        const listed = await this.#read(() => [...pods.values()].filter((pod) => attemptOf(pod) === attemptKey(id)));
        for (const pod of listed) this.#learn('pods', pod);
        return Boolean(found) || !this.#caches.resources.get(`ns/${name}`);
      },
      create: async (manifest) => {
        const created = await this.#write(() => {
          if (controller.resources.has(manifest.metadata.name)) throw new ApiError(409, 'exists');
          if (this.#random.chance(this.#hooks.faultRate() / 2)) throw new ApiError(403, 'exceeded quota');
          return controller.add(manifest);
        });
        this.#learn('resources', created);
      },
      delete: (keys: string[]) =>
        this.#write(() => {
          for (const each of [...controller.resources.values()])
            if (keys.includes(attemptOf(each))) controller.delete(each);
        }),
    };
  }

  async changePod(cached, { labels, annotations, resourceVersion, finalizers = [] }) {
    const changed = await this.#write(() => {
      const pod = this.#living(cached);
      if (!pod) throw new ApiError(404, 'gone');
      if (resourceVersion && resourceVersion !== pod.metadata.resourceVersion) throw new ApiError(409, 'conflict');
      if (finalizers.length > 0 && pod.metadata.deletionTimestamp) throw new ApiError(422, 'no new finalizers');
      const stored = this.#world.storePod(pod, {
        finalizers: [...new Set([...pod.metadata.finalizers, ...finalizers])],
        labels: { ...pod.metadata.labels, ...labels },
        annotations: { ...pod.metadata.annotations, ...annotations },
      });
      if (this.#world.silenced.has(pod.metadata.uid)) this.#world.disturbed.add(attemptOf(stored));
      this.#hooks.afterPod();
      return stored;
    });
    this.#learn('pods', changed);
  }

  async releasePod(cached, kept) {
    const release = (pod) => {
      const finalizers = pod.metadata.finalizers.filter((name) => name !== FINALIZER);
      return this.#world.storePod(pod, { finalizers, labels: { ...pod.metadata.labels, [LABELS.kept]: kept } });
    };
    this.#learn('pods', await this.#write(() => this.#living(cached) && release(this.#living(cached))));
  }

  /** Like a real deletion by selector, this does not update the cache. */
  async deletePods(cached) {
    for (const pod of cached) await this.#write(() => this.#living(pod) && this.#world.deletePod(this.#living(pod)));
  }

  openLog = (pod) =>
    this.#read(() => {
      const living = this.#living(pod);
      // The kubelet removes the log of a deleted pod, whatever holds the pod itself.
      if (!living || (isMember(pod) && living.metadata.deletionGracePeriodSeconds === 0))
        throw new ApiError(404, 'gone');
      if (this.#world.silenced.has(pod.metadata.uid)) throw new ApiError(500, 'no route to the kubelet');
      const { uid } = pod.metadata;
      return [Buffer.from(this.#world.workers.get(uid)?.log ?? this.#world.logs.get(uid) ?? '')];
    });
}
