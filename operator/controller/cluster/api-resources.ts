import { setTimeout as sleep } from 'node:timers/promises';
import { attemptSelector, LABELS, resourceName, resourcePrefix, type JobRef } from '../../contract/names.ts';
import { type Pod } from '../../contract/pod.ts';
import { attemptKey, type AttemptId, type Cause } from '../../engine/state/attempt.ts';
import { Cache } from '../../kube/cache.ts';
import { keyOf, pathOf, PODS, type Page, type Resource } from '../../kube/resource.ts';
import { ignoring, METADATA_LIST, METADATA_ONLY, type Call, type Transport } from '../../kube/transport.ts';
import { watch } from '../../kube/watch.ts';
import { handlerFor, type Caches } from './caches.ts';
import type { ResourceClient, ResourceScope, TrialResource } from './cluster.ts';
import { unavailable, type Kinds } from './kinds.ts';
import { trimPod } from './trim-pod.ts';

/** A step waits this long for the watches' first lists, so that a job does not report a delay that is about to end. */
const FIRST_LIST_MS = 3000;
const OURS = 'ours';

function trimResource({ metadata, spec, status }: TrialResource): TrialResource {
  const { name, namespace, uid, resourceVersion, creationTimestamp, deletionTimestamp, labels, annotations } = metadata;
  return {
    metadata: { name, namespace, uid, resourceVersion, creationTimestamp, deletionTimestamp, labels, annotations },
    spec: { completions: spec?.completions },
    status,
  };
}

interface Watches {
  resource: Resource;
  resources: Cache<TrialResource>;
  /** The pods that lack Parzen's labels. They are watched only if the scope has a `podLabel`. */
  pods: Cache<Pod> | undefined;
  stop: AbortController;
  lastError?: string | undefined;
}

function isSynced({ resources, pods }: Watches): boolean {
  return resources.isSynced && (pods?.isSynced ?? true);
}

export interface ApiParts {
  transport: Transport;
  caches: Caches;
  kinds: Kinds;
}

/** One job's resources, through the API server. */
export class ApiResources implements ResourceClient {
  readonly #parts: ApiParts;
  readonly #job: JobRef;
  readonly #scope: ResourceScope;
  readonly #onChange: () => void;
  #watches: Watches | undefined;
  #deleted: TrialResource[] = [];

  constructor(parts: ApiParts, job: JobRef, scope: ResourceScope, onChange: () => void) {
    this.#parts = parts;
    this.#job = job;
    this.#scope = scope;
    this.#onChange = onChange;
  }

  async check(): Promise<Cause | undefined> {
    const found = await this.#parts.kinds.find(this.#scope);
    if ('reason' in found) {
      this.close();
      return found;
    }
    const watches = this.#watches ?? (await this.#watch(found));
    if (isSynced(watches)) return undefined;
    return unavailable(`Cannot list the kind ${this.#scope.kind} yet: ${watches.lastError ?? 'no answer has come'}`);
  }

  cached(): TrialResource[] | undefined {
    return this.#watches && isSynced(this.#watches) ? this.#watches.resources.group(OURS) : undefined;
  }

  takeDeleted(): TrialResource[] {
    return this.#deleted.splice(0);
  }

  unlabelledPods(): Pod[] {
    return this.#watches?.pods?.group(OURS) ?? [];
  }

  async refresh(id: AttemptId): Promise<boolean> {
    const { transport, caches } = this.#parts;
    const { podLabel } = this.#scope;
    const name = resourceName(this.#job, id);
    const list = async (labelSelector: string): Promise<Pod[]> => {
      const call = { path: pathOf(PODS, this.#job.namespace), query: { labelSelector } };
      return (await transport.json<Page<Pod>>(call)).items.map(trimPod);
    };
    const resource = await transport.json<TrialResource>({ path: this.#path(name) }).catch(ignoring(404));
    if (resource?.metadata.labels?.[LABELS.jobUid] === this.#job.uid)
      this.#watches?.resources.assume(trimResource(resource));
    for (const pod of podLabel ? await list(`${podLabel}=${name},!${LABELS.jobUid}`) : [])
      this.#watches?.pods?.assume(pod);
    for (const pod of await list(attemptSelector(this.#job.uid, [attemptKey(id)]))) caches.assumePod(pod);
    return resource !== undefined || !this.#watches?.resources.get(keyOf({ ...this.#job, name }));
  }

  /** Asks for strict validation, so that a misspelt field is reported and not dropped. */
  async create(body: object): Promise<void> {
    const call: Call = { method: 'POST', path: this.#path(), query: { fieldValidation: 'Strict' }, body };
    const created = await this.#parts.transport.json<TrialResource>({ ...call, headers: METADATA_ONLY });
    this.#watches?.resources.assume(trimResource(created));
  }

  /** Sets the propagation policy, since by default a deleted Job leaves its pods behind. */
  async delete(keys: string[]): Promise<void> {
    const query = { labelSelector: attemptSelector(this.#job.uid, keys), propagationPolicy: 'Background' };
    await this.#parts.transport.send({ method: 'DELETE', path: this.#path(), query, headers: METADATA_LIST });
  }

  openApi(): Promise<unknown> {
    return this.#parts.transport.json({ path: `/openapi/v3/apis/${this.#scope.apiVersion}` }).catch(ignoring(403, 404));
  }

  close(): void {
    this.#watches?.stop.abort();
    this.#watches = undefined;
  }

  #path(...rest: string[]): string {
    if (!this.#watches) throw new Error(`the kind ${this.#scope.kind} cannot be used now`);
    return pathOf(this.#watches.resource, this.#job.namespace, ...rest);
  }

  async #watch(resource: Resource): Promise<Watches> {
    const { transport } = this.#parts;
    const { podLabel } = this.#scope;
    const prefix = resourcePrefix(this.#job);
    const onChange = (group: string): void => {
      if (group === OURS) this.#onChange();
    };
    const groupOf = ({ metadata }: Pod): string => (metadata.labels?.[podLabel ?? '']?.startsWith(prefix) ? OURS : '');
    const watches: Watches = (this.#watches = {
      resource,
      resources: new Cache(() => OURS, onChange),
      pods: podLabel ? new Cache(groupOf, onChange) : undefined,
      stop: new AbortController(),
    });
    const synced = new AbortController();
    const onList = (): void => {
      if (!isSynced(watches)) return;
      synced.abort();
      this.#onChange();
    };
    const warn = ({ error }: { error?: string }): void => void (watches.lastError = error);
    const options = { log: { info: () => undefined, warn }, signal: watches.stop.signal };
    const handler = handlerFor(watches.resources, trimResource, onList);
    const deleted = (object: TrialResource, version: string): void => {
      this.#deleted.push(object);
      handler.deleted(object, version);
    };
    const query = { labelSelector: `${LABELS.jobUid}=${this.#job.uid}` };
    void watch(transport, { ...options, path: this.#path(), query }, { ...handler, deleted });
    if (watches.pods) {
      const pods = {
        path: pathOf(PODS, this.#job.namespace),
        query: { labelSelector: `${podLabel ?? ''},!${LABELS.jobUid}` },
      };
      void watch(transport, { ...options, ...pods }, handlerFor(watches.pods, trimPod, onList));
    }
    await sleep(FIRST_LIST_MS, undefined, { signal: synced.signal }).catch(() => undefined);
    return watches;
  }
}
