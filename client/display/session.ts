/** What the dashboard's server tells the page about its viewer. */

/** Whether a token was passed on by an authenticating proxy, or pasted into the page. */
export type TokenOrigin = 'proxy' | 'pasted';

export interface SignedIn {
  state: 'signedIn';
  origin: TokenOrigin;
  user: string;
  /** Whether the viewer may list the jobs of all namespaces at once. If not, they must name a namespace. */
  listsAll: boolean;
  /** The namespaces to offer the viewer. Empty if they may not list namespaces. */
  namespaces: string[];
  /** A service account's own namespace. */
  home?: string | undefined;
}

export type Session =
  /** The server runs on the viewer's machine, with their credentials, so nobody signs in. */
  | { state: 'local' }
  | { state: 'signedOut' }
  /** The request had a token, and the cluster does not accept it. */
  | { state: 'refused'; origin: TokenOrigin }
  | SignedIn;
