/** A worker's log holds the output of many attempts, and its messages between them. */
import { z } from 'zod';

/** A longer one is no message. */
const LONGEST_MESSAGE = 32 * 1024;
const NEWLINE = 10;

const time = z.number().positive().max(8e15);

const messageSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('started'), id: z.string(), startTime: time }),
  z.object({
    kind: z.literal('ended'),
    id: z.string(),
    startTime: time,
    endTime: time,
    exitCode: z.int().min(0).max(255),
    retires: z.boolean().optional(),
    result: z.string(),
  }),
  /** A piece of what a Python objective returned or raised, for its caller. The operator passes over it. */
  z.object({ kind: z.literal('file'), name: z.string(), part: z.int(), parts: z.int(), data: z.string() }),
]);

export type WorkerMessage = z.output<typeof messageSchema>;
export type AttemptMessage = Exclude<WorkerMessage, { kind: 'file' }>;

/** No parameter can hold this by chance, since the pod's name comes from the job's UID. */
export function markerOf(podName: string): string {
  return `[parzen ${podName}] `;
}

/** Takes the text after a marker. */
export function parseMessage(text: string): WorkerMessage | undefined {
  try {
    return messageSchema.safeParse(JSON.parse(text)).data;
  } catch {
    return undefined;
  }
}

/** How much of the end of `bytes` could be the start of a marker. */
function overlap(bytes: Buffer, marker: Buffer): number {
  for (let length = Math.min(bytes.length, marker.length - 1); length > 0; length--)
    if (
      bytes[bytes.length - length] === marker[0] &&
      marker.compare(bytes, bytes.length - length, bytes.length, 0, length) === 0
    )
      return length;
  return 0;
}

/** Splits a log into output and messages, in bounded memory. A message may begin in the middle of a line. */
export async function* splitLog(
  log: AsyncIterable<Uint8Array>,
  podName: string,
): AsyncGenerator<Buffer | WorkerMessage> {
  const marker = Buffer.from(markerOf(podName));
  let rest = Buffer.alloc(0);
  for await (const chunk of log) {
    rest = Buffer.concat([rest, chunk]);
    for (;;) {
      const start = rest.indexOf(marker);
      const outputEnd = start < 0 ? rest.length - overlap(rest, marker) : start;
      if (outputEnd > 0) yield rest.subarray(0, outputEnd);
      rest = rest.subarray(outputEnd);
      const end = start < 0 ? -1 : rest.indexOf(NEWLINE);
      if (end < 0 && rest.length <= LONGEST_MESSAGE) break;
      const message = end < 0 ? undefined : parseMessage(rest.toString('utf8', marker.length, end));
      if (message) yield message;
      rest = rest.subarray(message ? end + 1 : marker.length);
    }
  }
  if (rest.length > 0 && !rest.includes(marker)) yield rest;
}

export interface AttemptInLog {
  podName: string;
  id: string;
  /** Whether the worker has had no attempt since. */
  isLatest: boolean;
  open: (isProbe: boolean) => Promise<AsyncIterable<Uint8Array>>;
}

/** Rotation may have taken the attempt's start, and the log then begins within it. The first message tells. */
async function beginsWithin({ podName, id, isLatest, open }: AttemptInLog): Promise<boolean> {
  for await (const part of splitLog(await open(true), podName))
    if ('id' in part) return part.id === id && part.kind === 'ended';
  return isLatest;
}

/** One attempt's output and messages. There are none if it is no longer in the log. */
export async function* attemptParts(attempt: AttemptInLog): AsyncGenerator<Buffer | WorkerMessage> {
  let isWithin = await beginsWithin(attempt);
  for await (const part of splitLog(await attempt.open(false), attempt.podName)) {
    const isOwn = 'id' in part && part.id === attempt.id;
    if ('id' in part) isWithin = isOwn;
    if (isWithin) yield part;
    if (isOwn && part.kind === 'ended') return;
  }
}

export async function* attemptOutput(attempt: AttemptInLog): AsyncGenerator<Uint8Array> {
  for await (const part of attemptParts(attempt)) if (Buffer.isBuffer(part)) yield part;
}
