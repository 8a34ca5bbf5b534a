/** The process that the Python package drives. It runs one job, and does not outlive its caller. */
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { InputError } from '../errors.ts';
import { CallerRun } from './caller-run.ts';
import type { FromCaller, RunRequest, ToCaller } from './protocol.ts';

/** A process that the caller forked may keep the pipe open, so the caller is also looked for this often. */
const PARENT_CHECK_MS = 500;
/** How long trials get to stop by themselves once the caller is gone. */
const ORPHAN_GRACE_MS = 1000;

const parent = process.ppid;
let run: CallerRun | undefined;

function tell(message: ToCaller): void {
  process.stdout.write(`${JSON.stringify(message)}\n`);
}

async function serve(request: RunRequest): Promise<void> {
  try {
    await (run = new CallerRun(request, tell)).run();
  } catch (error) {
    tell({ kind: 'error', message: (error as Error).message, isInput: error instanceof InputError });
  }
  if (request.scratch) rmSync(request.scratch, { recursive: true, force: true });
  process.stdout.write('', () => process.exit());
}

function onCallerGone(): void {
  clearInterval(parentCheck);
  if (!run) process.exit();
  run.receive({ kind: 'interrupt' });
  setTimeout(() => run?.receive({ kind: 'interrupt' }), ORPHAN_GRACE_MS);
}

const parentCheck = setInterval(() => process.ppid !== parent && onCallerGone(), PARENT_CHECK_MS);
process.stdout.on('error', () => undefined);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => run?.receive({ kind: 'interrupt' }));
createInterface({ input: process.stdin })
  .on('close', onCallerGone)
  .on('line', (line) => {
    const message = JSON.parse(line) as FromCaller;
    if (message.kind === 'run') void serve(message);
    else run?.receive(message);
  });
