import { useEffect, useState } from 'preact/hooks';

export interface Polled<T> {
  /** The result of the last read that succeeded. It is kept when a later read fails. */
  data?: T | undefined;
  /** When `data` arrived, in milliseconds since the epoch. */
  readAt?: number | undefined;
  /** Why the latest read failed, or that it is overdue. */
  error?: string | undefined;
}

const RETRY_MS = 2000;
/** A read that takes longer is reported, since a server that hangs gives no error. It is still waited for. */
const OVERDUE_MS = 8000;

/**
 * Polls `read` while the tab is in view. `restAfter` gives the pause in ms, or undefined to stop. When a dependency
 * changes, the data is dropped and the polling starts again.
 */
export function usePoll<T>(
  read: (before: T | undefined) => Promise<T>,
  restAfter: (data: T) => number | undefined,
  dependencies: unknown[],
): Polled<T> {
  const [polled, setPolled] = useState<Polled<T>>({});
  useEffect(() => {
    let last: Polled<T> = {};
    let timer: number | undefined;
    const stop = new AbortController();
    const poll = async (): Promise<void> => {
      timer = window.setTimeout(() => setPolled({ ...last, error: 'The server has not answered yet.' }), OVERDUE_MS);
      try {
        if (!document.hidden || last.data === undefined) last = { data: await read(last.data), readAt: Date.now() };
      } catch (failure) {
        last = { ...last, error: (failure as Error).message };
      }
      clearTimeout(timer);
      if (stop.signal.aborted) return;
      setPolled(last);
      const rest = last.error === undefined && last.data !== undefined ? restAfter(last.data) : RETRY_MS;
      if (rest !== undefined) timer = window.setTimeout(() => void poll(), rest);
    };
    void poll();
    return () => {
      stop.abort();
      clearTimeout(timer);
      setPolled({});
    };
  }, dependencies);
  return polled;
}
