/** A thread of `SearchPool`. It holds the searches of the jobs assigned to it. */
import { parentPort } from 'node:worker_threads';
import { SearchHost, SLICE_MS, type SearchMessage, type Suggestions } from '../engine/suggester.ts';

/** With no message, the search is closed and there is no reply. */
export interface WorkerRequest {
  search: number;
  message?: SearchMessage;
}

export type TimedSuggestions = Suggestions & { ms: number; cpuMs: number };
export type WorkerReply = { suggestions: TimedSuggestions } | { error: string };

const hosts = new Map<number, SearchHost>();

function answer(search: number, message: SearchMessage): WorkerReply {
  const host = hosts.get(search) ?? new SearchHost();
  hosts.set(search, host);
  const began = performance.now();
  const cpuBefore = process.threadCpuUsage();
  const elapsed = (): number => performance.now() - began;
  try {
    const suggestions = host.answer(message, () => elapsed() < SLICE_MS);
    return { suggestions: { ...suggestions, ms: elapsed(), cpuMs: process.threadCpuUsage(cpuBefore).user / 1000 } };
  } catch (error) {
    return { error: (error as Error).stack ?? String(error) };
  }
}

parentPort?.on('message', ({ search, message }: WorkerRequest) => {
  if (message) parentPort?.postMessage(answer(search, message));
  else hosts.delete(search);
});
