/**
 * A small process that starts the trials of a local run and writes down how each ends. It outlives a `kill -9` of the
 * run just long enough to stop them, so no result is lost and no trial is left holding a GPU.
 */
import { AttemptRecords } from './attempt-records.ts';
import type { HostCommand } from './host.ts';
import { ProcessPool } from './process-pool.ts';
import { Watchdog } from './watchdog.ts';
import { WorkerPool } from './worker-pool.ts';
import { spawnWorker } from './worker-process.ts';

const records = new AttemptRecords((report) => {
  if (process.connected) process.send?.(report, () => undefined);
});
const watchdog = new Watchdog();
const processes = new ProcessPool(records, watchdog);
const workers = new WorkerPool(records, (command, listener) => spawnWorker(command, listener, watchdog));

function stopAll(isImmediate: boolean): void {
  for (const pool of [processes, workers]) pool.stopAll(isImmediate);
}

process.on('message', (command: HostCommand) => {
  if (command.kind === 'start') (command.assignment ? workers : processes).start(command);
  else if (command.kind === 'kill') stopAll(true);
  else if (command.kind === 'continue') workers.continue(command.folder, command.shouldStop);
  else for (const pool of [processes, workers]) pool.stop(command.folder);
});
// Exits that have already happened are handled first, so that they are not taken for stops.
process.on('disconnect', () => setImmediate(stopAll, false));
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => stopAll(false));
