/** A worker as a child process. It is reached through a socket, since a wrapper such as `uv run` may close a pipe. */
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { clip } from '../../../operator/api/text.ts';
import { GO_ON, shortageMessage } from '../state/machine-fault.ts';
import { Child, NOT_STARTED, type ChildEnd } from './child.ts';
import type { StartCommand } from './host.ts';
import type { Watchdog } from './watchdog.ts';
import { readWorkerLine } from './worker-message.ts';
import type { WorkerListener, WorkerProcess } from './worker-pool.ts';

const QUOTE_BYTES = 200;

/**
 * The outcome to report if a worker's socket could not be made. That is a fault of the machine, and never of the trial.
 */
function noSocket(error: unknown, watchdog: Watchdog): ChildEnd {
  const action = `cannot make a worker's socket in ${dirname(watchdog.folderPrefix)}`;
  const otherwise = `${action} (${(error as Error).message}). Set TMPDIR to a local folder that can be written. ${GO_ON}`;
  return { exitCode: NOT_STARTED, fault: shortageMessage(error, action) ?? otherwise };
}

export function spawnWorker(command: StartCommand, listener: WorkerListener, watchdog: Watchdog): WorkerProcess {
  try {
    watchdog.start();
    return spawnWithSocket(mkdtempSync(watchdog.folderPrefix), command, listener, watchdog);
  } catch (error) {
    setImmediate(() => listener.end(noSocket(error, watchdog)));
    const nothing = (): void => undefined;
    return {
      identity: undefined,
      signal: nothing,
      killLater: nothing,
      cancelKill: nothing,
      send: nothing,
      dismiss: nothing,
    };
  }
}

/**
 * Starts a worker with its socket in `folder`, a new temporary folder that is removed as soon as the worker has
 * connected.
 */
function spawnWithSocket(
  folder: string,
  command: StartCommand,
  listener: WorkerListener,
  watchdog: Watchdog,
): WorkerProcess {
  const path = join(folder, 'worker');
  let socket: Socket | undefined;
  let drained = Promise.resolve();
  let unsent = '';
  let isDismissed = false;
  /** Why this process killed the worker, if it did. It is reported in place of the worker's own exit. */
  let whyKilled: ChildEnd | undefined;

  const kill = (why: ChildEnd): void => {
    whyKilled ??= why;
    child.signal('SIGKILL');
  };
  const onLine = (line: string): void => {
    const message = whyKilled ? undefined : readWorkerLine(line);
    if (message === 'malformed') {
      const startError = `the worker sent a message that is not JSON: ${clip(line, QUOTE_BYTES)}; send one JSON object to a line`;
      kill({ exitCode: NOT_STARTED, startError });
    } else if (message) listener.message(message);
  };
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
    lines.on('line', onLine);
    if (isDismissed) connection.end();
    else connection.write(unsent);
  });
  server.on('error', (error) => kill(noSocket(error, watchdog))).listen(path);

  const child = new Child({ ...command, env: { ...command.env, TRIAL_WORKER: path } }, watchdog, (end) => {
    stopListening();
    // The worker's last messages are read before its exit is reported. A process that left the worker's group may hold
    // the socket open, so the wait is limited.
    const timer = setTimeout(() => socket?.destroy(), 500);
    void drained.then(() => {
      clearTimeout(timer);
      listener.end(whyKilled ?? end);
    });
  });
  return {
    identity: child.identity,
    signal: (signal) => child.signal(signal),
    killLater: () => child.killLater(),
    cancelKill: () => child.cancelKill(),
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
