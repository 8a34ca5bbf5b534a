/** A host runs a local job's attempts: the supervisor in child processes, or a Python caller on its own threads. */
import type { ExitRecord, StartRecord } from '../state/attempt-folder.ts';

export interface StartCommand {
  kind: 'start';
  folder: string;
  argv: string[];
  /** Added to the host's own environment. */
  env: Record<string, string>;
  cwd: string;
  graceMs: number;
  record: StartRecord;
  /** Present if the attempt runs in a reused worker, whose command and environment the fields above then describe. */
  assignment?: LocalAssignment | undefined;
}

/** What a worker is told of one attempt. docs/reference/workers.md describes the protocol. */
export interface LocalAssignment {
  variables: Record<string, string>;
  log: string;
  /** Whether `report` should wait to hear if the trial goes on. */
  pruning: boolean;
}

/** `continue` answers a `reported`, and so does `stop`. */
export type HostCommand = StartCommand | { kind: 'stop' | 'continue'; folder: string } | { kind: 'kill' };

/** Only a worker has `started`, once it has taken the attempt up, and `reported`, for each point of its curve. */
export type HostReport =
  | { kind: 'started'; folder: string; startTime: number }
  | { kind: 'reported'; folder: string }
  | { kind: 'exited'; folder: string; exit: ExitRecord };

export interface Host {
  send(command: HostCommand): void;
  /** Stops whatever still runs. Resolves once it has, or the host has been told to and may be left to it. */
  close(): Promise<void>;
}

export interface HostListener {
  report(report: HostReport): void;
  /** The host is gone. */
  fail(error: Error): void;
}
