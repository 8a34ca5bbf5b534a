/** The process that the Python package drives. It runs or follows one job, and does not outlive its caller. */
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { InputError, STOP_SIGNALS } from '../../client/errors.ts';
import { CallerRun } from './caller-run.ts';
import { findJob } from './find-job.ts';
import type { AttachRequest, FromCaller, RunRequest, SubmitRequest, ToCaller, ToJob } from './protocol.ts';

/** A process that the caller forked may keep the pipe open, so the caller is also looked for this often. */
const PARENT_CHECK_MS = 500;
/** How long trials get to stop by themselves once the caller is gone. */
const ORPHAN_GRACE_MS = 1000;

interface Job {
  run(): Promise<void>;
  receive(message: ToJob): void;
}

const callerPipe = Number(process.argv[2]);
const parent = process.ppid;
let annotating: Promise<void> | undefined;
let job: Promise<Job> | undefined;

function tell(message: ToCaller): void {
  try {
    writeFileSync(callerPipe, `${JSON.stringify(message)}\n`);
  } catch {
    // The caller is gone, which the end of the input shows too.
  }
}

function tellError(error: unknown): void {
  tell({ kind: 'error', message: (error as Error).message, isInput: error instanceof InputError });
}

async function open(request: RunRequest | SubmitRequest | AttachRequest): Promise<Job> {
  if (request.kind === 'run') return new CallerRun(request, tell);
  return new (await import('./cluster-run.ts')).ClusterRun(request, tell);
}

async function serve(request: RunRequest | SubmitRequest | AttachRequest): Promise<void> {
  await (job = open(request)).then((each) => each.run()).catch(tellError);
  await annotating;
  process.exit();
}

function pass(message: ToJob): void {
  void job?.then((each) => each.receive(message));
}

function leave(): void {
  if (!job) process.exit();
  pass({ kind: 'leave' });
}

function onCallerGone(): void {
  clearInterval(parentCheck);
  leave();
  setTimeout(leave, ORPHAN_GRACE_MS);
}

const parentCheck = setInterval(() => process.ppid !== parent && onCallerGone(), PARENT_CHECK_MS);
for (const signal of STOP_SIGNALS) process.on(signal, leave);
createInterface({ input: process.stdin })
  .on('close', onCallerGone)
  .on('line', (line) => {
    const message = JSON.parse(line) as FromCaller;
    if (message.kind === 'run' || message.kind === 'submit' || message.kind === 'attach') void serve(message);
    else if (message.kind === 'find') findJob(message).then(tell, tellError);
    else if (message.kind === 'annotate')
      annotating = import('./cluster-job.ts').then(({ annotate }) => annotate(message)).catch(tellError);
    else if (message.kind === 'fetch')
      import('./fetch-run.ts').then(({ fetchRun }) => fetchRun(message)).then(tell, tellError);
    else pass(message);
  });
