import { isNewer, keyOf, type KubeObject } from './resource.ts';

/**
 * The objects of one watch, in groups. An object never goes back to an older version, in whatever order events arrive.
 */
export class Cache<T extends KubeObject> {
  readonly #objects = new Map<string, T>();
  readonly #groups = new Map<string, Map<string, T>>();
  readonly #groupOf: (object: T) => string;
  readonly #onChange: (group: string) => void;
  /** The resourceVersion up to which the watch has reported. */
  #version: string | undefined;

  constructor(groupOf: (object: T) => string, onChange: (group: string) => void) {
    this.#groupOf = groupOf;
    this.#onChange = onChange;
  }

  get isSynced(): boolean {
    return this.#version !== undefined;
  }

  get(key: string): T | undefined {
    return this.#objects.get(key);
  }

  group(name: string): T[] {
    return [...(this.#groups.get(name)?.values() ?? [])];
  }

  all(): IterableIterator<T> {
    return this.#objects.values();
  }

  /** Takes the answer to a write or a live read, so that the next step need not wait for the watch to catch up. */
  assume(object: T): void {
    // If the watch is past this version, it has already reported it, and the object may since have been deleted.
    if (isNewer(object.metadata.resourceVersion, this.#version)) this.#store(object);
  }

  listed(objects: T[], version: string): void {
    const present = new Set(objects.map(({ metadata }) => keyOf(metadata)));
    // Versions go back only if the cluster was restored from a backup. Every cached object is then dropped.
    const wasRestored = isNewer(this.#version, version);
    for (const object of [...this.#objects.values()]) {
      if (wasRestored) this.#remove(object);
      else if (!present.has(keyOf(object.metadata))) this.deleted(object, version);
    }
    for (const object of objects) this.changed(object, version);
    this.#version = version;
  }

  changed(object: T, version: string): void {
    this.#version = version;
    this.#store(object);
    // Even an outdated event is passed on, since `assume` may have stored a later version without calling `onChange`.
    this.#onChange(this.#groupOf(object));
  }

  deleted(object: T, version: string): void {
    this.#version = version;
    const held = this.#objects.get(keyOf(object.metadata));
    if (held && !isNewer(held.metadata.resourceVersion, version)) this.#remove(held);
  }

  #store(object: T): void {
    const key = keyOf(object.metadata);
    const held = this.#objects.get(key);
    if (held && !isNewer(object.metadata.resourceVersion, held.metadata.resourceVersion)) return;
    const group = this.#groupOf(object);
    if (held && this.#groupOf(held) !== group) this.#remove(held);
    this.#objects.set(key, object);
    this.#groups.set(group, (this.#groups.get(group) ?? new Map<string, T>()).set(key, object));
  }

  #remove(object: T): void {
    const key = keyOf(object.metadata);
    const name = this.#groupOf(object);
    const group = this.#groups.get(name);
    this.#objects.delete(key);
    group?.delete(key);
    if (group?.size === 0) this.#groups.delete(name);
    this.#onChange(name);
  }
}
