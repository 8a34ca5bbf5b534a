/** A worker as a child process. It is reached through a socket, since a wrapper such as `uv run` may close a pipe. */
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { Child } from './child.ts';
import type { StartCommand } from './host.ts';
import type { FromWorker, WorkerListener, WorkerProcess } from './worker-pool.ts';

/** A socket's path holds about 100 bytes. */
const LONGEST_TEMPORARY_PATH = 70;

export function spawnWorker(command: StartCommand, listener: WorkerListener): WorkerProcess {
  const parent = Buffer.byteLength(tmpdir()) <= LONGEST_TEMPORARY_PATH ? tmpdir() : '/tmp';
  const folder = mkdtempSync(join(parent, 'parzen-'));
  const path = join(folder, 'worker');
  let socket: Socket | undefined;
  let drained = Promise.resolve();
  let [unsent, isDismissed] = ['', false];

  const stopListening = (): void => {
    server.close();
    rmSync(folder, { recursive: true, force: true });
  };
  const server = createServer((connection) => {
    if (socket) return void connection.destroy();
    socket = connection.on('error', () => undefined);
    stopListening();
    drained = new Promise((resolve) => connection.on('close', resolve));
    const lines = createInterface({ input: connection }).on('error', () => undefined);
    lines.on('line', (line) => listener.message(JSON.parse(line) as FromWorker));
    if (isDismissed) connection.end();
    else connection.write(unsent);
  }).listen(path);

  const child = new Child({ ...command, env: { ...command.env, TRIAL_WORKER: path } }, (end) => {
    stopListening();
    // Its last words come first. A process that left its group may hold the socket open, so the wait is short.
    const timer = setTimeout(() => socket?.destroy(), 500);
    void drained.then(() => {
      clearTimeout(timer);
      listener.end(end);
    });
  });
  return {
    identity: child.identity,
    signal: (signal) => child.signal(signal),
    killLater: () => child.killLater(),
    spare: () => child.spare(),
    send(message) {
      if (socket) socket.write(`${JSON.stringify(message)}\n`);
      else unsent += `${JSON.stringify(message)}\n`;
    },
    dismiss() {
      isDismissed = true;
      socket?.end();
    },
  };
}
