/** How other processes steer a local job: each appends a line, and whoever holds the lock moves new ones into the spec. */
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

/** Returns how far the file must have been read for this request to be in. */
export function appendRequest(folder: string, request: Steering): number {
  try {
    // The first newline ends a line that a crash may have torn.
    appendFileSync(pathIn(folder), `\n${JSON.stringify(request)}\n`);
  } catch (error) {
    throw explainFault(error, folder);
  }
  return sizeIn(folder);
}

/** The whole lines after so many bytes, and where they end. */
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

/** Returns the function that stops watching. It polls, which works on a network's file system too. */
export function watchRequests(folder: string, onChange: () => void): () => void {
  watchFile(pathIn(folder), { interval: POLL_MS, persistent: false }, onChange);
  return () => unwatchFile(pathIn(folder), onChange);
}
