/** The process that the Python package drives. It answers the requests of one session, and does not outlive its caller. */
import { writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { STOP_SIGNALS } from '../../client/errors.ts';
import { own } from '../../operator/api/json.ts';
import { withFailureParts } from './failure-parts.ts';
import { METHODS } from './methods.ts';
import { errorReply, type Channel, type FromCaller, type JobEvent, type Message, type ToCaller } from './protocol.ts';

/** A process that the caller forked may keep the pipe open, so the caller is also looked for this often. */
const PARENT_CHECK_MS = 500;
/** How long trials get to stop by themselves once the caller is gone. */
const ORPHAN_GRACE_MS = 1000;

const callerPipe = Number(process.argv[2]);
const parent = process.ppid;
const open = new Map<number, OpenRequest>();
let isLeaving = false;

function send(message: ToCaller): void {
  try {
    writeFileSync(callerPipe, `${JSON.stringify(message)}\n`);
  } catch {
    // The caller is gone, which the end of the input shows too.
  }
}

class OpenRequest implements Channel {
  listener: ((message: Message) => void) | undefined;
  readonly #id: number;
  readonly #early: Message[] = [];

  constructor(id: number) {
    this.#id = id;
  }

  readonly tell = (event: JobEvent): void => send({ id: this.#id, event: withFailureParts(event) });

  readonly listen = (listener: (message: Message) => void): void => {
    this.listener = listener;
    for (const message of this.#early.splice(0)) listener(message);
  };

  receive(message: Message): void {
    if (this.listener) this.listener(message);
    else this.#early.push(message);
  }
}

async function answer(id: number, method: string, params: never): Promise<void> {
  const request = new OpenRequest(id);
  open.set(id, request);
  try {
    const handle = own(METHODS, method);
    if (!handle) throw new Error(`the engine has no method ${method}`);
    send({ id, result: (await handle(params, request)) ?? null });
  } catch (error) {
    send({ id, error: errorReply(error) });
  }
  open.delete(id);
  exitIfLeft();
}

/** Once the session is over, only a request that has a job to stop is waited for. */
function exitIfLeft(): void {
  if (isLeaving && ![...open.values()].some(({ listener }) => listener)) process.exit();
}

function leave(): void {
  isLeaving = true;
  exitIfLeft();
  for (const request of open.values()) request.receive({ kind: 'leave' });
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
    const received = JSON.parse(line) as FromCaller;
    if ('method' in received) void answer(received.id, received.method, received.params);
    else open.get(received.id)?.receive(received.message);
  });
