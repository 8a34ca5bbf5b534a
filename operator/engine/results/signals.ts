/** A process that a signal ends has the exit code 128 plus the signal's number. */
import { own } from '../../api/json.ts';
import type { Exit } from '../state/attempt.ts';

const LINUX_SIGNALS: Record<number, string> = {
  1: 'SIGHUP',
  2: 'SIGINT',
  3: 'SIGQUIT',
  4: 'SIGILL',
  5: 'SIGTRAP',
  6: 'SIGABRT',
  7: 'SIGBUS',
  8: 'SIGFPE',
  9: 'SIGKILL',
  10: 'SIGUSR1',
  11: 'SIGSEGV',
  12: 'SIGUSR2',
  13: 'SIGPIPE',
  14: 'SIGALRM',
  15: 'SIGTERM',
  24: 'SIGXCPU',
  25: 'SIGXFSZ',
  31: 'SIGSYS',
};

const LIKELY_CAUSES: Record<string, string> = {
  SIGILL: 'a library uses an instruction that this CPU lacks; install a build for this machine',
  SIGTRAP: "native code failed a check of its own; read the log, and check the libraries' versions",
  SIGABRT:
    "native code gave up, often after a failed check or allocation; read the log, and check the libraries' versions",
  SIGBUS: 'a bus error, often because /dev/shm or a disk is full; enlarge it, or use fewer data loader workers',
  SIGFPE: 'native code divided an integer by zero; look for an empty batch or a size of 0',
  // A laptop never says that a process ran out of memory, and a container runtime sometimes fails to.
  SIGKILL: 'killed, often for lack of memory; give it more, or lower parallelism',
  SIGSEGV:
    "a segmentation fault in native code; check the libraries' versions, and set PYTHONFAULTHANDLER=1 to see where Python was",
  SIGPIPE: 'it wrote to a pipe or a socket that was closed',
  SIGALRM: 'an alarm that it had set went off',
  SIGXCPU: 'it reached the limit on CPU time; raise it with ulimit -t',
  SIGXFSZ: 'a file reached the size limit; raise it with ulimit -f',
  SIGSYS: 'it made a system call that the sandbox forbids; check the seccomp profile',
};

/** The exit code, with the signal behind it and the likely cause. */
export function exitCodeInWords({ exitCode = 0, signal = LINUX_SIGNALS[exitCode - 128] }: Exit): string {
  if (!signal) return String(exitCode);
  return `${exitCode} (${signal}: ${own(LIKELY_CAUSES, signal) ?? 'another process, or a person, ended it'})`;
}
