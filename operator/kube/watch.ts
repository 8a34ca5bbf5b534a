/**
 * Lists a resource and follows its changes, for ever. It stands in for client-node's informer, which stays stopped
 * after one error, ignores `continue`, and cannot tell a silent connection from a quiet one.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from './log.ts';
import { listPages, type KubeObject } from './resource.ts';
import { ApiError, hasCode, type Call, type Transport } from './transport.ts';

export interface WatchHandler<T, Kept> {
  /** Cuts an object down as soon as it arrives. */
  trim(object: T): Kept;
  /** Everything that existed at this version. */
  listed(objects: Kept[], version: string): void;
  changed(object: Kept, version: string): void;
  deleted(object: Kept, version: string): void;
}

export interface WatchOptions extends Pick<Call, 'path' | 'query'> {
  log: Log;
  signal: AbortSignal;
  pageSize?: number;
  /** The server is asked to end each watch after this long. One that outlasts it by a tenth has gone silent. */
  watchSeconds?: number;
  firstRetryMs?: number;
}

const LONGEST_RETRY_MS = 4000;

type WatchEvent<T> =
  { type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK'; object: T } | { type: 'ERROR'; object: { code: number } };

async function* linesOf(stream: AsyncIterable<string>): AsyncGenerator<string> {
  let rest = '';
  for await (const chunk of stream) {
    const lines = chunk.split('\n');
    lines[0] = rest + (lines[0] ?? '');
    rest = lines.pop() ?? '';
    yield* lines.filter(Boolean);
  }
}

/**
 * Passes a list and then every change to the handler, and reconnects after errors. Resolves only once the signal is
 * aborted.
 */
export async function watch<T extends KubeObject, Kept>(
  transport: Transport,
  { path, query, log, signal, pageSize = 250, watchSeconds = 50, firstRetryMs = 100 }: WatchOptions,
  handler: WatchHandler<T, Kept>,
): Promise<void> {
  let version: string | undefined;
  let failures = 0;

  async function list(): Promise<void> {
    const objects: Kept[] = [];
    let listedAt = '';
    for await (const page of listPages<T>(transport, { path, query, signal }, pageSize)) {
      for (const item of page.items) objects.push(handler.trim(item));
      listedAt = page.metadata.resourceVersion;
    }
    handler.listed(objects, (version = listedAt));
  }

  async function follow(): Promise<void> {
    const parameters = {
      watch: true,
      allowWatchBookmarks: true,
      resourceVersion: version,
      timeoutSeconds: watchSeconds,
    };
    const response = await transport.stream({ path, query: { ...query, ...parameters }, signal });
    const timer = setTimeout(() => response.destroy(new Error('the watch went silent')), watchSeconds * 1100);
    try {
      for await (const line of linesOf(response.setEncoding('utf8'))) {
        const event = JSON.parse(line) as WatchEvent<T>;
        if (event.type === 'ERROR') throw new ApiError(event.object.code, JSON.stringify(event.object));
        failures = 0;
        version = event.object.metadata.resourceVersion ?? '';
        if (event.type === 'DELETED') handler.deleted(handler.trim(event.object), version);
        else if (event.type !== 'BOOKMARK') handler.changed(handler.trim(event.object), version);
      }
    } finally {
      clearTimeout(timer);
    }
  }

  const isStopped = (): boolean => signal.aborted;
  while (!isStopped()) {
    const began = performance.now();
    try {
      if (version === undefined) await list();
      await follow();
    } catch (error) {
      if (isStopped()) return;
      // 410: the version is too old. 504: it is too new, as after etcd was restored.
      if (hasCode(error, 410, 504)) version = undefined;
      log.warn({ path, error: (error as Error).message }, 'watch broke off');
    }
    // Even a clean end counts as a failure if it came at once, so that a bad proxy is not flooded.
    failures = performance.now() - began > watchSeconds * 500 ? 0 : failures + 1;
    const delay = Math.min(LONGEST_RETRY_MS, firstRetryMs * 2 ** (failures - 1)) * (0.75 + Math.random() / 2);
    if (failures > 0) await sleep(delay, undefined, { signal }).catch(() => undefined);
  }
}
