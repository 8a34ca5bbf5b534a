/**
 * Reads kubeconfig files by client-go's rules. client-node's loader lets the last file win, fails on a missing file or
 * a repeated name, and drops `tokenFile` and impersonation.
 */
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { CredentialsError, type ConfigChoice } from './credentials.ts';

/** Go reads a null or an empty text as a field that is not set. */
const text = z
  .string()
  .nullish()
  .transform((value) => value || undefined);
const list = <T extends z.ZodType>(item: T): z.ZodType<z.output<T>[]> =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

const clusterSchema = z.object({
  server: text,
  'tls-server-name': text,
  'insecure-skip-tls-verify': z.boolean().nullish(),
  'certificate-authority': text,
  'certificate-authority-data': text,
  'proxy-url': text,
  extensions: list(z.object({ name: text, extension: z.unknown() })),
});

const execSchema = z.object({
  apiVersion: z.string(),
  command: z.string(),
  args: list(z.string()),
  env: list(z.object({ name: z.string(), value: text })),
  installHint: text,
  provideClusterInfo: z.boolean().nullish(),
  interactiveMode: z.enum(['Never', 'IfAvailable', 'Always']).nullish(),
});

const userSchema = z.object({
  token: text,
  tokenFile: text,
  username: text,
  password: text,
  'client-certificate': text,
  'client-certificate-data': text,
  'client-key': text,
  'client-key-data': text,
  as: text,
  'as-uid': text,
  'as-groups': list(z.string()),
  'as-user-extra': z.record(z.string(), z.array(z.string())).nullish(),
  'auth-provider': z.object({ name: z.string(), config: z.record(z.string(), z.string()).nullish() }).nullish(),
  exec: execSchema.nullish(),
});

const fileSchema = z.object({
  'current-context': text,
  contexts: list(z.object({ name: text, context: z.object({ cluster: text, user: text, namespace: text }).nullish() })),
  clusters: list(z.object({ name: text, cluster: clusterSchema.nullish() })),
  users: list(z.object({ name: text, user: userSchema.nullish() })),
});

export type ClusterEntry = z.output<typeof clusterSchema>;
export type UserEntry = z.output<typeof userSchema>;
export type ExecEntry = z.output<typeof execSchema>;
type ConfigFile = z.output<typeof fileSchema>;

/** One context, with absolute paths. */
export interface Context {
  name: string;
  namespace: string | undefined;
  cluster: ClusterEntry & { server: string };
  user: UserEntry;
}

/** A path in a file is relative to that file. A bare command is looked for on PATH. */
function resolvePaths({ clusters, users }: ConfigFile, folder: string): void {
  for (const { cluster } of clusters) {
    if (cluster?.['certificate-authority'])
      cluster['certificate-authority'] = resolve(folder, cluster['certificate-authority']);
  }
  for (const { user } of users) {
    for (const key of ['tokenFile', 'client-certificate', 'client-key'] as const) {
      if (user?.[key]) user[key] = resolve(folder, user[key]);
    }
    if (user?.exec?.command.includes('/')) user.exec.command = resolve(folder, user.exec.command);
  }
}

function readFile(path: string, mayBeMissing: boolean): ConfigFile[] {
  try {
    // Dates stay text, as they do for kubectl.
    const options = {
      version: '1.1',
      uniqueKeys: false,
      customTags: (tags) => tags.filter((tag) => !isDateTag(tag)),
    } satisfies Parameters<typeof parse>[2];
    const file = fileSchema.parse(parse(readFileSync(path, 'utf8'), options) ?? {});
    for (const kind of ['contexts', 'clusters', 'users'] as const) {
      if (new Set(file[kind].map(({ name }) => name)).size < file[kind].length)
        throw new Error(`two ${kind} have one name`);
    }
    resolvePaths(file, dirname(path));
    return [file];
  } catch (error) {
    if (mayBeMissing && (error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    const [issue] = error instanceof z.ZodError ? error.issues : [];
    const cause = issue ? `${issue.path.join('.')}: ${issue.message}` : (error as Error).message.split('\n')[0];
    throw new CredentialsError(`cannot read the kubeconfig ${path}: ${cause ?? ''}`);
  }
}

function isDateTag(tag: string | { tag: string }): boolean {
  return typeof tag !== 'string' && tag.tag.endsWith(':timestamp');
}

/**
 * Reads the chosen or current context. The first file to give a value, or to use a name, wins. Returns undefined if the
 * files hold nothing.
 */
export function readContext(
  { kubeconfig, context: chosen }: ConfigChoice,
  env: NodeJS.ProcessEnv,
): Context | undefined {
  const usual = env.KUBECONFIG
    ? env.KUBECONFIG.split(delimiter).filter(Boolean)
    : [join(env.HOME ?? homedir(), '.kube', 'config')];
  const files = kubeconfig ? readFile(kubeconfig, false) : usual.flatMap((path) => readFile(path, true));
  const name = chosen || files.map((file) => file['current-context']).find(Boolean);
  const contexts = files.flatMap((file) => file.contexts);
  if (!name && contexts.length === 0) return undefined;
  const context = contexts.find((each) => each.name === name)?.context;
  if (!name || !context) {
    const names = [...new Set(contexts.map((each) => each.name))].join(', ') || 'none';
    const wanted = name ? `context "${name}"` : 'current context';
    throw new CredentialsError(`the kubeconfig has no ${wanted}: pass --context (it has: ${names})`);
  }
  const cluster = files.flatMap((file) => file.clusters).find((each) => each.name === context.cluster)?.cluster;
  if (!cluster?.server) {
    throw new CredentialsError(
      `the kubeconfig has no server for the cluster "${context.cluster ?? ''}" of context "${name}"`,
    );
  }
  const user = files.flatMap((file) => file.users).find((each) => each.name === context.user)?.user;
  return {
    name,
    namespace: context.namespace,
    cluster: { ...cluster, server: cluster.server },
    user: user ?? userSchema.parse({}),
  };
}

/** What an entry gives as base64, or else as a file. */
export function dataOrFile(data: string | undefined, path: string | undefined): Buffer | undefined {
  try {
    return data ? Buffer.from(data, 'base64') : path ? readFileSync(path) : undefined;
  } catch (error) {
    throw new CredentialsError(`cannot read a file that the kubeconfig names: ${(error as Error).message}`);
  }
}
