import { writeFileSync } from 'node:fs';
import { attemptFiles, type ExitRecord, type StartRecord } from '../state/attempt-folder.ts';
import { faultOf } from './attempt-fault.ts';
import type { HostReport, StartCommand } from './host.ts';

/** Runs attempts for the supervisor. */
export interface AttemptPool {
  start(command: StartCommand): void;
  stop(folder: string): void;
  stopAll(isImmediate: boolean): void;
}

function writeIfPossible(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch {
    // The disk is full, or the folder is gone. The run is still sent the report, and the other trials still need
    // supervising.
  }
}

/**
 * Writes an attempt's start and exit to its folder before reporting them to the run, so that a result outlives a killed
 * run.
 */
export class AttemptRecords {
  readonly #report: (report: HostReport) => void;

  constructor(report: (report: HostReport) => void) {
    this.#report = report;
  }

  started(folder: string, record: StartRecord): void {
    writeIfPossible(attemptFiles(folder).start, JSON.stringify(record));
    this.#report({ kind: 'started', folder, startTime: record.startTime });
  }

  reported(folder: string): void {
    this.#report({ kind: 'reported', folder });
  }

  exited(folder: string, outcome: Omit<ExitRecord, 'endTime'>): void {
    const endTime = Date.now();
    const fault = outcome.fault ?? (outcome.wasStopped ? undefined : faultOf(folder, outcome.exitCode));
    const exit = { endTime, ...outcome, ...(fault && { fault, wasStopped: true }) };
    writeIfPossible(attemptFiles(folder).exit, JSON.stringify(exit));
    this.#report({ kind: 'exited', folder, exit });
  }
}
