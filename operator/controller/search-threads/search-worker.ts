/** A thread of `SearchPool`. It holds the searches of the jobs assigned to it. */
import { parentPort } from 'node:worker_threads';
import { SearchServer, SLICE_MS, type SearchMessage, type Suggestions } from '../../engine/suggest/suggester.ts';

/** A request without a message closes the search, and gets no reply. */
export interface WorkerRequest {
  search: number;
  message?: SearchMessage;
}

export type TimedSuggestions = Suggestions & { ms: number; cpuMs: number };
export type WorkerReply = { suggestions: TimedSuggestions } | { error: string };

const LONGEST_SLICE_MS = 4 * SLICE_MS;

const hosts = new Map<number, SearchServer>();

function answer(search: number, message: SearchMessage): WorkerReply {
  const host = hosts.get(search) ?? new SearchServer();
  hosts.set(search, host);
  const began = performance.now();
  const cpuBefore = process.threadCpuUsage();
  const elapsed = (): number => performance.now() - began;
  const cpuMs = (): number => process.threadCpuUsage(cpuBefore).user / 1000;
  // On a busy node, a slice runs on until it has had its share of processor time. It would otherwise yield few points,
  // and every slice costs a status write.
  const hasTime = (): boolean => elapsed() < SLICE_MS || (cpuMs() < SLICE_MS && elapsed() < LONGEST_SLICE_MS);
  try {
    const suggestions = host.answer(message, hasTime);
    return { suggestions: { ...suggestions, ms: elapsed(), cpuMs: cpuMs() } };
  } catch (error) {
    return { error: (error as Error).stack ?? String(error) };
  }
}

parentPort?.on('message', ({ search, message }: WorkerRequest) => {
  if (message) parentPort?.postMessage(answer(search, message));
  else hosts.delete(search);
});
