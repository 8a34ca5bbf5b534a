import { spawn, type ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/**
 * The longest temporary folder to use, in bytes. Workers' sockets go below it, and a socket's path holds only about 100
 * bytes.
 */
const LONGEST_TEMPORARY_PATH = 64;

/**
 * The watchdog's script. Each line of its input lists all the live process groups. The input ends when the supervisor
 * does, however that happens, and the groups of the last line are then killed.
 */
const SCRIPT = `trap '' HUP INT TERM
while read -r line; do groups=$line; done
for group in $groups; do kill -9 "-$group"; done
rm -rf -- "$1"*`;

/** A shell that cleans up after a supervisor that is killed: it kills the trials, and removes the temporary folders. */
export class Watchdog {
  /** What the path of each temporary folder must start with. */
  readonly folderPrefix: string;
  readonly #groups = new Set<number>();
  #shell: ChildProcess | undefined;

  constructor() {
    const parent = Buffer.byteLength(tmpdir()) <= LONGEST_TEMPORARY_PATH ? tmpdir() : '/tmp';
    this.folderPrefix = join(parent, `parzen-${randomBytes(6).toString('hex')}-`);
  }

  /**
   * Starts the shell, once. Call this before a trial starts. If no shell can be started, the next run of the job kills
   * leftover trials.
   */
  start(): void {
    if (this.#shell) return;
    const env = { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` };
    const args = ['-c', SCRIPT, 'parzen-watchdog', this.folderPrefix];
    const shell = spawn('/bin/sh', args, { env, detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
    this.#shell = shell.on('error', () => undefined);
    if (!(shell.stdin instanceof Socket)) return;
    shell.unref();
    shell.stdin.on('error', () => undefined).unref();
    // A supervisor that ends well waits for the shell, so that it leaves no zombie in a container.
    process.once('beforeExit', () => {
      shell.ref();
      shell.stdin.end();
    });
  }

  watch(group: number): void {
    this.#groups.add(group);
    this.#sendGroups();
  }

  forget(group: number): void {
    this.#groups.delete(group);
    this.#sendGroups();
  }

  #sendGroups(): void {
    this.#shell?.stdin?.write(`${[...this.#groups].join(' ')}\n`);
  }
}
