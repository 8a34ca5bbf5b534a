/** The user's own connection to a cluster. Whatever goes wrong with it becomes one line that says what to do. */
import type { IncomingMessage } from 'node:http';
import { oneLine } from '../../operator/api/text.ts';
import { CredentialsError, type ConfigChoice, type Credentials } from '../../operator/kube/credentials/credentials.ts';
import { loadCredentials } from '../../operator/kube/credentials/load.ts';
import { execute, ExitError, type Execution } from '../../operator/kube/exec.ts';
import { ApiError, Transport, type Call } from '../../operator/kube/transport.ts';
import { InputError } from '../errors.ts';

/** The oldest Node that can reach a cluster. On an older one, @kubernetes/client-node crashes on import. */
const OLDEST_NODE = '22.19';
const TIMEOUT_MS = 15_000;

/** An error response of the API server, with its HTTP status code. */
export class RefusalError extends InputError {
  readonly code: number;

  constructor(code: number, message: string) {
    super(oneLine(message));
    this.code = code;
  }
}

/**
 * Returns a `.catch` handler that turns a response with one of these status codes into undefined, and rethrows other
 * errors.
 */
export function unless(...codes: number[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof RefusalError && codes.includes(error.code)) return undefined;
    throw error;
  };
}

function explain(error: unknown, server: string): InputError {
  if (error instanceof CredentialsError) return new InputError(oneLine(error.message));
  if (!(error instanceof ApiError)) {
    const { message, code = '' } = error as NodeJS.ErrnoException;
    const cause = error instanceof SyntaxError ? 'its answer is not that of an API server' : message || code;
    return new InputError(oneLine(`cannot reach the cluster at ${server} (${cause}): check that kubectl can`));
  }
  const { code, message } = error;
  const refusal = (text: string): RefusalError => new RefusalError(code, text);
  if (code === 401) return refusal(`the cluster at ${server} does not accept your credentials: log in again`);
  if (code === 403) {
    const denial = / is forbidden: (User .* cannot .*)/.exec(message)?.[1];
    return refusal(denial ? `no permission: ${denial}. Ask for the view or edit role there` : message);
  }
  if (/\.spec\.(workspace|trial\.reuse): field not declared/.test(message))
    return refusal(`the cluster at ${server} has an older Parzen than this command: upgrade its Helm chart`);
  // A 404 for a missing object names that object. A 404 without a name means that the kind itself is missing.
  if (code === 404 && !/" not found/.test(message)) {
    return new InputError(`the cluster at ${server} has no TuningJob CRD: install Parzen's Helm chart there`);
  }
  return refusal(code < 500 ? message : `the cluster at ${server} answered ${code}: ${message}`);
}

/** A request as Kubernetes' authorization sees it. With no namespace, it is one across all namespaces. */
export interface Permission {
  verb: string;
  group?: string;
  resource: string;
  subresource?: string;
  namespace?: string | undefined;
}

export class Connection {
  readonly transport: Transport;
  /** The namespace of the kubeconfig's context. */
  readonly namespace: string;
  /** The name of the kubeconfig's context. Undefined in a pod that uses its service account. */
  readonly context: string | undefined;
  readonly #credentials: Credentials;

  static async open(choice: ConfigChoice): Promise<Connection> {
    if (process.versions.node.localeCompare(OLDEST_NODE, 'en', { numeric: true }) < 0) {
      throw new InputError(`reaching a cluster needs Node ${OLDEST_NODE} or later, and this is ${process.version}`);
    }
    const credentials = await loadCredentials(choice).catch((error: unknown) => {
      throw error instanceof CredentialsError ? new InputError(oneLine(error.message)) : error;
    });
    return new Connection(credentials);
  }

  constructor(credentials: Credentials) {
    this.transport = new Transport(credentials);
    this.#credentials = credentials;
    this.namespace = credentials.namespace;
    this.context = credentials.context;
  }

  /** Says where a request goes, as in `namespace research of context prod`. */
  describe(namespace: string): string {
    return `namespace ${namespace} of ${this.context ? `context ${oneLine(this.context)}` : "this pod's cluster"}`;
  }

  json<T>(call: Call): Promise<T> {
    return this.explaining(this.transport.json<T>({ timeoutMs: TIMEOUT_MS, ...call }));
  }

  stream(call: Call): Promise<IncomingMessage> {
    return this.explaining(this.transport.stream({ timeoutMs: TIMEOUT_MS, ...call }));
  }

  /** Asks the API server whether the user has a permission, as `kubectl auth can-i` does. */
  async may(resourceAttributes: Permission): Promise<boolean> {
    const { status } = await this.json<{ status: { allowed: boolean } }>({
      method: 'POST',
      path: '/apis/authorization.k8s.io/v1/selfsubjectaccessreviews',
      body: { spec: { resourceAttributes } },
    });
    return status.allowed;
  }

  /** Yields what a command in a pod prints. Throws an `ExitError` if it fails. */
  async *execute(execution: Execution): AsyncGenerator<Uint8Array> {
    try {
      yield* execute(this.#credentials, execution);
    } catch (error) {
      throw error instanceof ExitError || execution.signal?.aborted ? error : explain(error, this.#credentials.server);
    }
  }

  /** How many milliseconds the cluster's clock is ahead of this machine's. It is accurate to about a second. */
  async clockOffset(): Promise<number> {
    const response = await this.stream({ path: '/version' });
    response.resume();
    return Date.parse(response.headers.date ?? '') - Date.now() || 0;
  }

  /** Rewrites the errors of work that uses `transport` directly, as `json` and `stream` do for theirs. */
  explaining<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => {
      throw explain(error, this.#credentials.server);
    });
  }
}
