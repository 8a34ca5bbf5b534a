/** Tells an attempt that ended badly because of the machine from one that failed by itself. */
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { LIMITS } from '../../../operator/api/limits.ts';
import { clip } from '../../../operator/api/text.ts';
import { lastErrorLine } from '../../../operator/engine/results/error-line.ts';
import { parseResultFile } from '../../../operator/engine/results/result-file.ts';
import { attemptFiles, readEnd } from '../state/attempt-folder.ts';
import { GO_ON, shortageMessage, SHORTAGES, type Shortage } from '../state/machine-fault.ts';

const PROBE_BYTES = 16 * 1024;
const LOG_END_BYTES = 8 * 1024;
/**
 * How many of a log's last lines are searched if it names no exception. A program such as `dd` prints more after its
 * error.
 */
const LAST_LINES = 5;
const QUOTE_BYTES = 400;
/** A disk with less room than this is named as the one that a trial filled. */
const NEARLY_FULL_BYTES = 1024 * 1024;

/** How the C library, and so nearly every language, words each shortage. */
const SHORTAGE_PATTERNS: [Shortage, RegExp][] = [
  ['ENOSPC', /no space left on device/i],
  ['EDQUOT', /dis[kc] quota exceeded/i],
  ['ENFILE', /too many open files in system|file table overflow/i],
  ['EMFILE', /too many open files/i],
];
/**
 * Messages that count as a shortage only if the log shows that a process was being started. A model that is too large
 * for memory is the trial's own failure.
 */
const SPAWN_SHORTAGE_PATTERNS: [Shortage, RegExp][] = [
  ['ENOMEM', /\[Errno 12\]|fork: cannot allocate memory|spawn.* ENOMEM/i],
  ['EAGAIN', /\[Errno (11|35)\]|fork: (retry: )?resource temporarily unavailable|cannot fork|spawn.* EAGAIN/i],
];

/** Throws if a small file cannot be written in the folder. */
function probe(folder: string): void {
  const path = join(folder, 'probe');
  try {
    writeFileSync(path, Buffer.alloc(PROBE_BYTES));
  } finally {
    rmSync(path, { force: true });
  }
}

function isNearlyFull(folder: string): boolean {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < NEARLY_FULL_BYTES;
  } catch {
    return false;
  }
}

/** The message for a failed attempt whose last error names a shortage. An earlier warning in its log does not count. */
function shortageInWords(folder: string, reportedError: string | undefined): string | undefined {
  const path = attemptFiles(folder).log;
  const log = readEnd(path, LOG_END_BYTES).bytes.toString().trimEnd();
  const error = reportedError ?? lastErrorLine(log);
  const lines = error === undefined ? log.split('\n').slice(-LAST_LINES) : [error];
  for (const [shortage, pattern] of [
    ...SHORTAGE_PATTERNS,
    ...(/fork|spawn/i.test(log) ? SPAWN_SHORTAGE_PATTERNS : []),
  ]) {
    const line = lines.find((each) => pattern.test(each));
    if (line === undefined) continue;
    const { cause, remedy } = SHORTAGES[shortage];
    const full = shortage === 'ENOSPC' ? [tmpdir(), '/dev/shm', process.cwd()].find(isNearlyFull) : undefined;
    return [
      `a trial could not go on, because ${cause}${full ? ` at ${full}` : ''} (${clip(line, QUOTE_BYTES)}). ${remedy}. ${GO_ON}`,
      `That trial then runs again. Its log is ${path}. If its own parameters are the cause, end it with parzen stop.`,
    ].join(' ');
  }
  return undefined;
}

/**
 * Returns a message if a fault of the machine may have spoilt an attempt's outcome. The run then stops, and the attempt
 * does not count.
 */
export function faultOf(folder: string, exitCode: number): string | undefined {
  try {
    const file = parseResultFile(readEnd(attemptFiles(folder).result, LIMITS.resultBytes).bytes.toString(), []);
    if (!exitCode && (file?.kind === 'readings' || file?.kind === 'pruned')) return undefined;
    // On a full disk, the log may have lost its end: the error, or the last value of an attempt that exited well.
    probe(folder);
    if (file?.kind === 'failure') return shortageInWords(folder, file.error);
    return exitCode ? shortageInWords(folder, undefined) : undefined;
  } catch (error) {
    return shortageMessage(error, `cannot keep a trial's log and result in ${folder}`);
  }
}
