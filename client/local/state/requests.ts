/**
 * How other processes steer a local job: each appends a line to `requests.jsonl`, and the process that holds the lock
 * applies the new lines to the spec.
 */
import { appendFileSync, existsSync, readFileSync, statSync, unwatchFile, watchFile } from 'node:fs';
import { join } from 'node:path';
import { steeringSchema, type Steering } from '../../../operator/api/spec/steering.ts';
import { explainFault } from './machine-fault.ts';

const POLL_MS = 100;

function pathIn(folder: string): string {
  return join(folder, 'requests.jsonl');
}

function sizeIn(folder: string): number {
  return existsSync(pathIn(folder)) ? statSync(pathIn(folder)).size : 0;
}

/**
 * Appends a request, and returns the file's size. The request is in the spec once the journal's `requestsRead` reaches
 * that size.
 */
export function appendRequest(folder: string, request: Steering): number {
  try {
    // The first newline ends a line that a crash may have torn.
    appendFileSync(pathIn(folder), `\n${JSON.stringify(request)}\n`);
  } catch (error) {
    throw explainFault(error, folder);
  }
  return sizeIn(folder);
}

/** Reads the requests on the complete lines from byte `start` on, and returns the offset at which those lines end. */
export function readRequests(folder: string, start: number): { requests: Steering[]; end: number } {
  if (sizeIn(folder) <= start) return { requests: [], end: start };
  const bytes = readFileSync(pathIn(folder));
  const end = Math.max(start, bytes.lastIndexOf('\n') + 1);
  const requests = bytes
    .toString('utf8', start, end)
    .split('\n')
    .flatMap((line) => {
      try {
        return steeringSchema.parse(JSON.parse(line));
      } catch {
        return [];
      }
    });
  return { requests, end };
}

/**
 * Watches for new requests, and returns the function that stops watching. It polls, which works on a network file
 * system too.
 */
export function watchRequests(folder: string, onChange: () => void): () => void {
  watchFile(pathIn(folder), { interval: POLL_MS, persistent: false }, onChange);
  return () => unwatchFile(pathIn(folder), onChange);
}
