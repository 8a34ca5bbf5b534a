import type { Call, Transport } from './transport.ts';

export interface Resource {
  /** `v1`, or `group/version`. */
  apiVersion: string;
  plural: string;
}

export interface KubeObject {
  metadata: { name: string; namespace?: string; uid: string; resourceVersion?: string };
}

export const PODS: Resource = { apiVersion: 'v1', plural: 'pods' };
export const EVENTS: Resource = { apiVersion: 'v1', plural: 'events' };
export const CLAIMS: Resource = { apiVersion: 'v1', plural: 'persistentvolumeclaims' };
export const SECRETS: Resource = { apiVersion: 'v1', plural: 'secrets' };

/** The API path of a resource. With no namespace, it is the path across all namespaces. */
export function pathOf({ apiVersion, plural }: Resource, namespace: string | undefined, ...rest: string[]): string {
  const scope = namespace === undefined ? [] : ['namespaces', namespace];
  const root = apiVersion.includes('/') ? 'apis' : 'api';
  return `/${root}/${apiVersion}/${[...scope, plural, ...rest].map(encodeURIComponent).join('/')}`;
}

/** `pods` or `pods/log`, for a path that `pathOf` made. */
export function resourceOf(path: string): string {
  const [plural = '', , subresource] = path
    .replace(/^\/(api|apis\/[^/]+)\/[^/]+\/(namespaces\/[^/]+\/)?/, '')
    .split('/');
  return subresource ? `${plural}/${subresource}` : plural;
}

export function keyOf({ namespace = '', name }: { namespace?: string | undefined; name: string }): string {
  return `${namespace}/${name}`;
}

/**
 * Whether resourceVersion `a` is later than `b`. Versions of one resource are ordered as the numbers that they spell.
 */
export function isNewer(a: string | undefined = '', b: string | undefined = ''): boolean {
  return a.length === b.length ? a > b : a.length > b.length;
}

export interface Page<T> {
  metadata: { resourceVersion: string; continue?: string };
  items: T[];
}

/** A consistent list, a page at a time, so that only one page is in memory. */
export async function* listPages<T>(transport: Transport, call: Call, limit: number): AsyncGenerator<Page<T>> {
  let token: string | undefined;
  do {
    const page = await transport.json<Page<T>>({ ...call, query: { ...call.query, limit, continue: token } });
    yield page;
    token = page.metadata.continue || undefined;
  } while (token);
}
