/** A worker's log holds the output of many attempts, and its messages between them. */
import { z } from 'zod';

/**
 * Text after a marker that runs longer than this many bytes without a newline is output, and is not parsed as a
 * message.
 */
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

/**
 * The text that begins each of a worker's messages. A trial cannot print it by chance, since the pod's name is derived
 * from the job's UID.
 */
export function markerOf(podName: string): string {
  return `[parzen ${podName}] `;
}

/** Parses the text after a marker. Returns undefined if it is no valid message. */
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
  /** Whether this attempt is the worker's latest. */
  isLatest: boolean;
  open: (isProbe: boolean) => Promise<AsyncIterable<Uint8Array>>;
}

/**
 * Whether the log begins in the middle of this attempt, because its start was rotated away. That is so if the first
 * message is the attempt's end, or if there is no message and the attempt is the latest.
 */
async function beginsWithin({ podName, id, isLatest, open }: AttemptInLog): Promise<boolean> {
  for await (const part of splitLog(await open(true), podName))
    if ('id' in part) return part.id === id && part.kind === 'ended';
  return isLatest;
}

/** One attempt's output and messages. Yields nothing if the attempt is no longer in the log. */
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
