/**
 * A small process that starts the trials of a local run and writes down how each ends. It outlives a `kill -9` of the
 * run just long enough to stop them, so no result is lost and no trial is left holding a GPU.
 */
import { spawn } from 'node:child_process';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { attemptFiles, type ExitRecord, type StartRecord } from '../state/attempt-folder.ts';
import { identify, signalGroup } from '../state/process-identity.ts';

export interface StartCommand {
  kind: 'start';
  folder: string;
  argv: string[];
  /** Added to this process's own environment. */
  env: Record<string, string>;
  cwd: string;
  graceMs: number;
  record: StartRecord;
}

export type SupervisorCommand = StartCommand | { kind: 'stop'; folder: string } | { kind: 'kill' };

export interface Report {
  folder: string;
  exit: ExitRecord;
}

interface Child {
  pid: number;
  graceMs: number;
  killer?: NodeJS.Timeout;
}

const children = new Map<string, Child>();
const inherited = { ...process.env };

function finish(folder: string, outcome: Omit<ExitRecord, 'endTime'>): void {
  const exit = { endTime: Date.now(), ...outcome };
  try {
    writeFileSync(attemptFiles(folder).exit, JSON.stringify(exit));
  } catch {
    // The disk is full, or the folder is gone. The report still counts, and the other trials still need watching.
  }
  if (process.connected) process.send?.({ folder, exit } satisfies Report, () => undefined);
}

function failToStart(folder: string, program: string, { code, message }: NodeJS.ErrnoException): void {
  const causes: Record<string, string> = { ENOENT: 'no such program', EACCES: 'it is not executable' };
  finish(folder, {
    exitCode: 128,
    startError: `cannot start ${program}: ${causes[code ?? ''] ?? message}; check trial.command`,
  });
}

function start({ folder, argv: [program = '', ...args], env, cwd, graceMs, record }: StartCommand): void {
  const files = attemptFiles(folder);
  try {
    writeFileSync(files.result, '');
    const log = openSync(files.log, 'a');
    try {
      const started = spawn(program, args, {
        cwd,
        env: { ...inherited, ...env },
        detached: true,
        stdio: ['ignore', log, log],
      });
      const { pid } = started;
      started.on('error', (error) => failToStart(folder, program, error));
      if (pid === undefined) return;
      const child: Child = { pid, graceMs };
      children.set(folder, child);
      started.on('exit', (code, signal) => {
        // As in a container, nothing that the trial started outlives it.
        signalGroup(pid, 'SIGKILL');
        clearTimeout(child.killer);
        children.delete(folder);
        const exitCode = code ?? 128 + (signal ? constants.signals[signal] : 0);
        finish(folder, { exitCode, wasStopped: child.killer && true });
      });
      writeFileSync(files.start, JSON.stringify({ ...record, process: identify(pid) }));
    } finally {
      closeSync(log);
    }
  } catch (error) {
    if (!children.has(folder)) failToStart(folder, program, error as Error);
  }
}

function stop(child: Child | undefined): void {
  if (!child || child.killer) return;
  child.killer = setTimeout(() => signalGroup(child.pid, 'SIGKILL'), child.graceMs);
  signalGroup(child.pid, 'SIGTERM');
}

function stopAll(): void {
  for (const child of children.values()) stop(child);
}

process.on('message', (command: SupervisorCommand) => {
  if (command.kind === 'start') start(command);
  else if (command.kind === 'stop') stop(children.get(command.folder));
  else {
    stopAll();
    for (const { pid } of children.values()) signalGroup(pid, 'SIGKILL');
  }
});
// Exits that have already happened are handled first, so that they are not taken for stops.
process.on('disconnect', () => setImmediate(stopAll));
for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, stopAll);
