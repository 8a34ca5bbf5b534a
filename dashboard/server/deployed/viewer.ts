/** What the API server says about the holder of a token. */
import type { Session } from '../../../client/display/session.ts';
import { unless, type Connection } from '../../../client/source/connection.ts';
import { GROUP } from '../../../operator/api/job.ts';
import { JOBS } from '../../../operator/contract/names.ts';
import type { KubeObject, Page } from '../../../operator/kube/resource.ts';
import { METADATA_LIST } from '../../../operator/kube/transport.ts';
import type { Token } from './token.ts';

/** The page only suggests these, so a viewer can still type the name of any other. */
const NAMESPACES_OFFERED = 1000;

async function userOf(connection: Connection): Promise<string> {
  const { status } = await connection.json<{ status: { userInfo: { username: string } } }>({
    method: 'POST',
    path: '/apis/authentication.k8s.io/v1/selfsubjectreviews',
    body: {},
  });
  return status.userInfo.username;
}

async function namespacesOf(connection: Connection): Promise<string[]> {
  const call = { path: '/api/v1/namespaces', query: { limit: NAMESPACES_OFFERED }, headers: METADATA_LIST };
  const page = await connection.json<Page<KubeObject>>(call).catch(unless(403));
  return page?.items.map(({ metadata }) => metadata.name) ?? [];
}

/** The session of a token's holder. `connection` must be made with that token. */
export async function sessionOf(connection: Connection, { origin }: Token): Promise<Session> {
  const user = await userOf(connection).catch(unless(401));
  if (user === undefined) return { state: 'refused', origin };
  const [listsAll, namespaces] = await Promise.all([
    connection.may({ verb: 'list', group: GROUP, resource: JOBS.plural }),
    namespacesOf(connection),
  ]);
  const home = /^system:serviceaccount:([^:]+):/.exec(user)?.[1];
  return { state: 'signedIn', origin, user, listsAll, namespaces, home };
}
