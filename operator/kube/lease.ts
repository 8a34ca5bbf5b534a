/** Leader election on a Lease, as client-go does it. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from './log.ts';
import { pathOf, type Resource } from './resource.ts';
import { hasCode, ignoring, type Transport } from './transport.ts';

const LEASES: Resource = { apiVersion: 'coordination.k8s.io/v1', plural: 'leases' };

interface Lease {
  metadata: { name: string; resourceVersion?: string };
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

export interface LeaseTiming {
  /** How long a lease must stand unchanged before another may take it. */
  durationMs: number;
  /** How long the holder may fail to renew before it must stop. */
  renewDeadlineMs: number;
  renewMs: number;
  /** How often a standby reads the lease. */
  pollMs: number;
}

export interface ElectorOptions {
  namespace: string;
  name: string;
  identity: string;
  log: Log;
  timing?: LeaseTiming;
}

const TIMING: LeaseTiming = { durationMs: 15_000, renewDeadlineMs: 10_000, renewMs: 2000, pollMs: 1000 };

/** A Lease's times need six fractional digits. */
const microTime = (): string => new Date().toISOString().replace('Z', '000Z');

export class Elector {
  readonly #transport: Transport;
  readonly #options: ElectorOptions;
  readonly #timing: LeaseTiming;
  /**
   * The lease as last seen, and the local time at which it was first seen so. The times in the lease come from another
   * machine's clock, and are not used.
   */
  #seen: { lease: Lease; at: number } | undefined;
  #renewedAt = -Infinity;
  /** Whether the API server answered the last attempt. */
  isConnected = false;

  constructor(transport: Transport, options: ElectorOptions) {
    this.#transport = transport;
    this.#options = options;
    this.#timing = options.timing ?? TIMING;
  }

  get isLeader(): boolean {
    return performance.now() - this.#renewedAt < this.#timing.renewDeadlineMs;
  }

  /** Waits for the lease. Returns true once this process is the leader, or false once the signal is aborted. */
  async acquire(signal: AbortSignal): Promise<boolean> {
    while (!signal.aborted) {
      if (await this.#attempt(this.#timing.renewDeadlineMs / 2)) return true;
      await sleep(this.#timing.pollMs, undefined, { signal }).catch(() => undefined);
    }
    return false;
  }

  /** Renews the lease. Resolves once it is lost, or the signal is aborted. */
  async hold(signal: AbortSignal): Promise<void> {
    for (;;) {
      await sleep(this.#timing.renewMs, undefined, { signal }).catch(() => undefined);
      if (signal.aborted || !this.isLeader) return;
      const left = this.#renewedAt + this.#timing.renewDeadlineMs - performance.now();
      if (!(await this.#attempt(Math.min(left, this.#timing.renewDeadlineMs / 2))) && this.#renewedAt === -Infinity)
        return;
    }
  }

  /** Lets a standby take over at once. Call it when no more work is being done. */
  async release(): Promise<void> {
    const lease = this.#seen?.lease;
    this.#renewedAt = -Infinity;
    if (lease?.spec?.holderIdentity !== this.#options.identity) return;
    const spec = { ...lease.spec, holderIdentity: '', leaseDurationSeconds: 1, renewTime: microTime() };
    await this.#write({ ...lease, spec }, this.#timing.renewMs).catch((error: unknown) => this.#warn(error));
  }

  async #attempt(timeoutMs: number): Promise<boolean> {
    const began = performance.now();
    try {
      // The current holder renews without reading first.
      const known = this.isConnected && this.isLeader ? this.#seen?.lease : await this.#read(timeoutMs);
      const isFree = this.#isFree(known);
      if (isFree) await this.#write(this.#claim(known), Math.max(1, began + timeoutMs - performance.now()));
      this.isConnected = true;
      this.#renewedAt = isFree ? began : -Infinity;
      return isFree;
    } catch (error) {
      this.isConnected = false;
      if (!hasCode(error, 409)) this.#warn(error);
      return false;
    }
  }

  #isFree(lease: Lease | undefined): boolean {
    const { holderIdentity, leaseDurationSeconds = 0 } = lease?.spec ?? {};
    if (!holderIdentity || holderIdentity === this.#options.identity) return true;
    return performance.now() - (this.#seen?.at ?? 0) >= leaseDurationSeconds * 1000;
  }

  #claim(lease: Lease | undefined): Lease {
    const { identity, name } = this.#options;
    const isNew = lease?.spec?.holderIdentity !== identity;
    const spec = {
      ...lease?.spec,
      ...(isNew && { acquireTime: microTime(), leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 }),
      holderIdentity: identity,
      leaseDurationSeconds: Math.ceil(this.#timing.durationMs / 1000),
      renewTime: microTime(),
    };
    return { metadata: lease?.metadata ?? { name }, spec };
  }

  async #read(timeoutMs: number): Promise<Lease | undefined> {
    const path = pathOf(LEASES, this.#options.namespace, this.#options.name);
    const lease = await this.#transport.json<Lease>({ path, timeoutMs }).catch(ignoring(404));
    const isSame = lease?.metadata.resourceVersion === this.#seen?.lease.metadata.resourceVersion;
    if (!isSame) this.#seen = lease && { lease, at: performance.now() };
    return lease;
  }

  async #write(lease: Lease, timeoutMs: number): Promise<void> {
    const { namespace, name } = this.#options;
    const exists = lease.metadata.resourceVersion !== undefined;
    const written = await this.#transport.json<Lease>({
      method: exists ? 'PUT' : 'POST',
      path: exists ? pathOf(LEASES, namespace, name) : pathOf(LEASES, namespace),
      body: { apiVersion: LEASES.apiVersion, kind: 'Lease', ...lease },
      timeoutMs,
    });
    this.#seen = { lease: written, at: performance.now() };
  }

  #warn(error: unknown): void {
    this.#options.log.warn({ lease: this.#options.name, error: (error as Error).message }, 'cannot reach the lease');
  }
}
