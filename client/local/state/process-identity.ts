import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** A process, told apart from a later one with the same id by when it started. */
export interface ProcessIdentity {
  pid: number;
  started: string | undefined;
}

/**
 * The environment for `ps`, which formats a start time by the time zone and the locale. Those can change while a
 * process lives.
 */
const FIXED_TIME_FORMAT = { TZ: 'UTC0', LC_ALL: 'C' };

function startOf(pid: number, timeFormat: object = FIXED_TIME_FORMAT): string | undefined {
  try {
    if (process.platform !== 'linux') {
      const env = { ...process.env, ...timeFormat };
      return execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8', env }).trim() || undefined;
    }
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // In /proc/PID/stat, the first field after the command's name is the state, and the 20th is the start in ticks
    // since boot.
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z'
      ? undefined
      : `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${fields[19] ?? ''}`;
  } catch {
    return undefined;
  }
}

export function identify(pid: number): ProcessIdentity {
  return { pid, started: startOf(pid) };
}

/** Whether any process has this id. Where there is no /proc, this is far quicker to learn than its start. */
function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}

export function isLiving({ pid, started }: ProcessIdentity): boolean {
  // The first release stored the start time in the user's own zone and locale, so that format is tried too.
  return started !== undefined && exists(pid) && (startOf(pid) === started || startOf(pid, {}) === started);
}

/** Signals a whole process group, which may be gone already. */
export function signalGroup(leader: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-leader, signal);
  } catch {
    // Nothing is left to signal.
  }
}
