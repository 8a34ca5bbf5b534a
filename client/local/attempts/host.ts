/** A host runs a local job's attempts: the supervisor in child processes, or a Python caller on its own threads. */
import type { ExitRecord, StartRecord } from '../state/attempt-folder.ts';

export interface StartCommand {
  kind: 'start';
  folder: string;
  argv: string[];
  /** Variables to add to the host's own environment. */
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
  /** Whether the trial's call of `report` waits to hear if the trial goes on or is pruned. */
  pruning: boolean;
}

/**
 * What the run tells a host. A `reported` is answered by either `continue` or `stop`. `kill` ends every attempt at
 * once. `shouldStop` advises a trial to end itself.
 */
export type HostCommand =
  | StartCommand
  | { kind: 'stop'; folder: string }
  | { kind: 'continue'; folder: string; shouldStop?: boolean | undefined }
  | { kind: 'kill' };

/**
 * What a host tells the run. `started` comes when a process starts or a worker takes up the attempt. Only a worker
 * causes `reported`, once for each point of its curve.
 */
export type HostReport =
  | { kind: 'started'; folder: string; startTime: number }
  | { kind: 'reported'; folder: string }
  | { kind: 'exited'; folder: string; exit: ExitRecord };

export interface Host {
  send(command: HostCommand): void;
  /**
   * Stops the attempts that still run. Resolves once they have ended, or once the host can be left to end them by
   * itself.
   */
  close(): Promise<void>;
}

export interface HostListener {
  report(report: HostReport): void;
  /** Called when the host has died or cannot be reached. */
  fail(error: Error): void;
}
