/**
 * Keeps a workspace's pod that has been deleted alive while trials still need it. The kubelet passes no message to a pod
 * that is ending, so a trial that is evicted together with the workspace's pod could never find the replacement. Each
 * mirror therefore holds an idle connection, and the server outlasts them all. The operator releases the mirrors that
 * can still hear it, by taking the address from them.
 */
import type { Server } from 'node:http';
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { Locator } from './remote.ts';

const CHECK_EVERY_MS = 250;

/** Holds a connection to wherever `locate` points. Returns the function that ends this. */
export function stayConnected(locate: Locator): () => void {
  let held: { host: string; socket: Socket } | undefined;
  function check(): void {
    const { host, port } = locate();
    // The address is undefined only while the kubelet replaces its file.
    if (host === undefined || (host === held?.host && !held.socket.destroyed)) return;
    held?.socket.destroy();
    held = host ? { host, socket: connect({ host, port }) } : undefined;
    held?.socket.on('error', () => undefined).resume();
  }
  check();
  const timer = setInterval(check, CHECK_EVERY_MS);
  return () => {
    clearInterval(timer);
    held?.socket.destroy();
  };
}

export async function untilNoneIsConnected(server: Server): Promise<void> {
  const connections = promisify(server.getConnections.bind(server));
  while ((await connections()) > 0) await sleep(CHECK_EVERY_MS);
}
