import { useEffect, useRef, useState } from 'preact/hooks';
import type { Session } from '../../client/display/session.ts';
import {
  askSession,
  completePath,
  namespaceInAddress,
  namespaceQuery,
  onSessionDoubt,
  type KnownSession,
} from '../data/session.ts';

/** While nobody is signed in, the page asks this often, since the viewer may sign in from another tab. */
const RECHECK_MS = 3000;

/** A session in which jobs can be read. */
export type OpenSession = Extract<Session, { state: 'local' | 'signedIn' }>;

interface SessionState {
  /** Undefined until the server has answered. */
  latest?: KnownSession | undefined;
  /** The session that the pages belong to. It outlasts a token that expires, so that they keep their place. */
  open?: OpenSession | undefined;
  /** Why the last request about the session failed. */
  error?: string | undefined;
}

export interface SessionControls extends SessionState {
  /** Rejects with a message for the viewer if the token is not accepted. */
  signIn: (token: string) => Promise<void>;
  signOut: () => void;
}

export function isOpenSession(session: KnownSession | undefined): session is OpenSession {
  return session?.state === 'local' || session?.state === 'signedIn';
}

/** Takes a service account that cannot list all jobs to its own namespace, unless the address names one. */
function goHome(session: KnownSession): void {
  if (session.state === 'signedIn' && session.home && !session.listsAll && !namespaceInAddress())
    history.replaceState(history.state, '', namespaceQuery(session.home) + location.hash);
}

/** Follows who the viewer is. With `isServed` false, as in a report, it asks nobody. */
export function useSession(isServed: boolean): SessionControls {
  const [state, setState] = useState<SessionState>({});
  /** Counts the sessions taken, so that an answer which was asked for before a sign-in cannot undo it. */
  const taken = useRef(0);
  const isChecking = useRef(false);
  const take = (latest: KnownSession): void => {
    taken.current++;
    goHome(latest);
    const hasLeft = latest.state === 'signedOut';
    setState(({ open }) => ({ latest, open: isOpenSession(latest) ? latest : hasLeft ? undefined : open }));
  };
  const fail = (error: unknown): void => setState((before) => ({ ...before, error: (error as Error).message }));
  const check = (): void => {
    if (isChecking.current) return;
    isChecking.current = true;
    const before = taken.current;
    void askSession('GET')
      .then((session) => taken.current === before && take(session), fail)
      .finally(() => (isChecking.current = false));
  };
  useEffect(() => {
    if (!isServed) return undefined;
    const stop = new AbortController();
    completePath();
    onSessionDoubt(check, stop.signal);
    check();
    return () => stop.abort();
  }, []);
  const isWaiting = isServed && !isOpenSession(state.latest);
  useEffect(() => {
    const timer = isWaiting ? setInterval(check, RECHECK_MS) : undefined;
    return () => clearInterval(timer);
  }, [isWaiting]);

  return {
    ...state,
    async signIn(token) {
      if ((await askSession('PUT', token)).state === 'refused')
        throw new Error('The cluster does not accept this token. It may have expired, or be for another cluster.');
      const session = await askSession('GET');
      if (session.state === 'signedOut') throw new Error('The browser did not keep the token. Allow cookies here.');
      take(session);
    },
    signOut: () =>
      void askSession('DELETE').then(take, (error: unknown) =>
        alert(`You are still signed in. ${(error as Error).message}`),
      ),
  };
}
