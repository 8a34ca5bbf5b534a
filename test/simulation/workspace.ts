/** A volume that one node can mount, the pod that serves it, and the sidecars that save to it. folders.test.ts covers the files. */
import assert from 'node:assert/strict';
import { controlOf } from '../../operator/contract/control.ts';
import { LABELS } from '../../operator/contract/names.ts';
import { isDiscarded } from '../../operator/engine/state/folders.ts';
import { isTokenFor } from '../../operator/files/tokens.ts';
import type { SeededRandom, World } from './world.ts';

export const isWorkspacePod = (pod) => pod.metadata.labels[LABELS.workspace] !== undefined;
const stateOf = (pod) => Object.keys(pod.status.containerStatuses[0].state)[0];

export class SimulatedWorkspace {
  claim;
  /** By folder, the attempt whose last files it holds. */
  folders = new Map<string, number>();
  /** How many of the workspace's pods have started. */
  starts = 0;
  /** By UID, the orders that each running pod has seen. It sees new ones late. */
  #seen = new Map();
  #world: World;
  #random: SeededRandom;

  constructor(world: World, random: SeededRandom) {
    this.#world = world;
    this.#random = random;
  }

  get pods() {
    return [...this.#world.pods.values()].filter(isWorkspacePod);
  }

  /** The kubelet moves a workspace's pod one stage on. */
  advance(pod) {
    const { uid, deletionTimestamp, deletionGracePeriodSeconds } = pod.metadata;
    const state = stateOf(pod);
    if (state === 'waiting' && !deletionTimestamp) {
      this.#seen.set(uid, controlOf(pod, 'orders'));
      this.#setState(pod, { running: { startedAt: this.#world.time } }, { podIP: `10.0.0.${++this.starts}` });
    } else if (state === 'running' && deletionTimestamp) this.#exit(pod);
    else if (state === 'running') {
      const orders = controlOf(pod, 'orders');
      this.#seen.set(uid, orders);
      for (const name of this.folders.keys())
        if (orders.kept && isDiscarded(name.split('/')[0], orders.kept)) this.folders.delete(name);
      if (orders.isLast) this.#exit(pod);
    } else if (deletionGracePeriodSeconds > 0) this.#world.storePod(pod, { deletionGracePeriodSeconds: 0 });
  }

  /** A sidecar's last save. Returns false while it cannot reach a workspace's pod that accepts its token. */
  save(pod): boolean {
    const folder = controlOf(pod, 'folder');
    if (!folder) return true;
    const server = this.pods.find(({ status }) => status.podIP === controlOf(pod, 'address'));
    const orders = server && this.#seen.get(server.metadata.uid);
    if (!orders || !isTokenFor(folder, folder.token, orders.keys)) return false;
    if (folder.attempt >= (this.folders.get(folder.name) ?? 0)) this.folders.set(folder.name, folder.attempt);
    return true;
  }

  /** Evicts or destroys a workspace's pod. */
  disturb(pod) {
    if (this.#random.chance(0.5)) return void this.#world.deletePod(pod);
    this.#seen.delete(pod.metadata.uid);
    this.#world.storePod(pod, { deletionGracePeriodSeconds: 0 });
  }

  /** Checks that each of `runs` has its folder saved, from the right attempt. */
  checkAtEnd(runs: { name: string; attempt: number }[]) {
    for (const { name, attempt } of runs)
      assert.equal(this.folders.get(name), attempt, `the folder ${name} is that of the attempt that counts`);
  }

  /** Ends the workspace's container. Sometimes the pod does not end with it, as with a service mesh's sidecar. */
  #exit(pod) {
    this.#seen.delete(pod.metadata.uid);
    this.#setState(pod, { terminated: { exitCode: 0 } }, this.#random.chance(0.8) && { phase: 'Succeeded' });
  }

  #setState(pod, state, more) {
    this.#world.storePod(pod, {}, { containerStatuses: [{ name: 'workspace', state }], ...more });
  }
}
