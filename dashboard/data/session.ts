/** The page's requests about its viewer. */
import type { Session } from '../../client/display/session.ts';

/** A session, or word that a proxy in front of the server wants the viewer to sign in again. */
export type KnownSession = Session | { state: 'stoppedByProxy' };

const DOUBT = 'parzen-session-doubt';
const ANSWER_MS = 20_000;

/** Says that a request failed in a way that an ended session would explain. */
export function doubtSession(): void {
  dispatchEvent(new Event(DOUBT));
}

/** Calls the listener after each doubt, and when the viewer comes back from another tab, where they may have signed in. */
export function onSessionDoubt(listener: () => void, signal: AbortSignal): void {
  for (const type of [DOUBT, 'focus']) addEventListener(type, listener, { signal });
}

/** GET reads the session, PUT signs in with a token, and DELETE signs out. */
export async function askSession(method: 'GET' | 'PUT' | 'DELETE', token?: string): Promise<KnownSession> {
  const signal = AbortSignal.timeout(ANSWER_MS);
  const response = await fetch('api/session', { method, body: token, redirect: 'manual', signal }).catch(() => {
    throw new Error("The dashboard's server does not answer.");
  });
  // The server itself answers 200 even to a token that is refused.
  if (response.type === 'opaqueredirect' || [401, 403].includes(response.status)) return { state: 'stoppedByProxy' };
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Session;
}

/** The namespace whose jobs are listed, or '' for all. It stands before the `#`, so every page's address keeps it. */
export function namespaceInAddress(): string {
  return new URLSearchParams(location.search).get('namespace') ?? '';
}

export function namespaceQuery(namespace: string): string {
  return namespace ? `?${new URLSearchParams({ namespace })}` : '';
}

/**
 * Ends the page's path with a slash, so that its relative addresses stay under a proxy's prefix. The server cannot do
 * that with a redirect, since it does not see a prefix that the proxy strips.
 */
export function completePath(): void {
  const { pathname, search, hash } = location;
  if (!pathname.endsWith('/')) history.replaceState(history.state, '', `${pathname}/${search}${hash}`);
}
