import { useEffect, useState } from 'preact/hooks';

export interface Polled<T> {
  /** The result of the last read that succeeded. It is kept when a later read fails. */
  data?: T | undefined;
  error?: string | undefined;
}

const RETRY_MS = 2000;

/** Polls `read` while the tab is in view. `restAfter` gives the pause in ms, or undefined to stop. */
export function usePoll<T>(
  read: (before: T | undefined) => Promise<T>,
  restAfter: (data: T) => number | undefined,
  dependencies: unknown[],
): Polled<T> {
  const [polled, setPolled] = useState<Polled<T>>({});
  useEffect(() => {
    let data: T | undefined;
    let timer: number | undefined;
    const stop = new AbortController();
    const poll = async (): Promise<void> => {
      let error: string | undefined;
      try {
        if (!document.hidden || data === undefined) data = await read(data);
      } catch (failure) {
        error = (failure as Error).message;
      }
      if (stop.signal.aborted) return;
      setPolled({ data, error });
      const rest = error === undefined && data !== undefined ? restAfter(data) : RETRY_MS;
      if (rest !== undefined) timer = window.setTimeout(() => void poll(), rest);
    };
    void poll();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, dependencies);
  return polled;
}
