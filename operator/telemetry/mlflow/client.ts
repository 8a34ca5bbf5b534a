/** The few calls of MLflow's REST API that Parzen makes. */
import { readFileSync } from 'node:fs';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';

export interface MlflowServer {
  /** The address has no credentials in it, since trials are given it. */
  uri: string;
  workspace?: string | undefined;
  options: RequestOptions;
}

export interface Pair {
  key: string;
  value: string;
}

export interface Metric {
  key: string;
  value: number;
  timestamp: number;
  step: number;
}

export interface RunData {
  metrics?: Metric[];
  params?: Pair[];
  tags?: Pair[];
}

export interface MlflowRun {
  info: { run_id: string; lifecycle_stage?: string };
  data?: RunData;
}

/** The server answered with an error. */
export class MlflowError extends Error {
  override readonly name = 'MlflowError';
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const TIMEOUT_MS = 10_000;

const REMEDIES: [RegExp, string][] = [
  [/Invalid Host header/, "Add this host and port to the server's --allowed-hosts."],
  [
    /self.signed certificate|unable to (verify the first|get local issuer) certificate/,
    'Give its authority in the chart value mlflow.caConfigMap, or locally in MLFLOW_TRACKING_SERVER_CERT_PATH.',
  ],
  [/workspace/i, 'Check the chart value mlflow.workspace, or locally MLFLOW_WORKSPACE.'],
];

/** A sentence to append to an error's text, or nothing. */
export function remedyFor(error: string): string {
  const [, remedy] = REMEDIES.find(([pattern]) => pattern.test(error)) ?? [];
  return remedy ? ` ${remedy}` : '';
}

/** Reads MLflow's usual variables. Undefined unless they name an HTTP server. */
export function mlflowServerFrom(env: NodeJS.ProcessEnv): MlflowServer | undefined {
  const address = env.MLFLOW_TRACKING_URI ?? '';
  if (!/^https?:\/\//.test(address) || !URL.canParse(address)) return undefined;
  const url = new URL(address);
  const user = env.MLFLOW_TRACKING_USERNAME ?? decodeURIComponent(url.username);
  const password = env.MLFLOW_TRACKING_PASSWORD ?? decodeURIComponent(url.password);
  const {
    MLFLOW_TRACKING_TOKEN: token,
    MLFLOW_TRACKING_SERVER_CERT_PATH: ca,
    MLFLOW_TRACKING_CLIENT_CERT_PATH: cert,
  } = env;
  const workspace = env.MLFLOW_WORKSPACE?.trim() || undefined;
  const options: RequestOptions = {
    ...(user && { auth: `${user}:${password}` }),
    headers: {
      ...(!user && token && { authorization: `Bearer ${token.trim()}` }),
      ...(workspace && { 'x-mlflow-workspace': workspace }),
    },
    ...(ca && { ca: readFileSync(ca) }),
    ...(cert && { cert: readFileSync(cert), key: readFileSync(cert) }),
    ...(/^(true|1)$/i.test(env.MLFLOW_TRACKING_INSECURE_TLS ?? '') && { rejectUnauthorized: false }),
  };
  return { uri: url.origin + url.pathname.replace(/\/+$/, ''), workspace, options };
}

export class MlflowClient {
  readonly #server: MlflowServer;
  readonly #signal: AbortSignal;

  constructor(server: MlflowServer, signal: AbortSignal) {
    this.#server = server;
    this.#signal = signal;
  }

  get uri(): string {
    return this.#server.uri;
  }

  /** The id of the experiment with this name, which is created if there is none. */
  async experimentId(name: string): Promise<string> {
    const find = async (): Promise<string> => {
      type Answer = { experiment: { experiment_id: string; lifecycle_stage?: string } };
      const { experiment } = await this.#call<Answer>(
        `experiments/get-by-name?experiment_name=${encodeURIComponent(name)}`,
      );
      if (experiment.lifecycle_stage !== 'deleted') return experiment.experiment_id;
      throw new MlflowError(400, `the experiment "${name}" is deleted: restore it, or name another`);
    };
    return find().catch(async (error: unknown) => {
      if (!(error instanceof MlflowError) || error.status !== 404) throw error;
      await this.post('experiments/create', { name }).catch((cause: unknown) => {
        // Another job may have created it first.
        if (!/already exists/i.test(String(cause))) throw cause;
      });
      return find();
    });
  }

  /** The runs that match a filter. Deleted runs are included, so that they are not created again. */
  async *search(experimentId: string, filter: string): AsyncGenerator<MlflowRun> {
    let token: string | undefined;
    do {
      const query = {
        experiment_ids: [experimentId],
        filter,
        run_view_type: 'ALL',
        max_results: 200,
        page_token: token,
      };
      const page = await this.post<{ runs?: MlflowRun[]; next_page_token?: string }>('runs/search', query);
      yield* page.runs ?? [];
      token = page.next_page_token;
    } while (token);
  }

  async getRun(runId: string): Promise<MlflowRun> {
    return (await this.#call<{ run: MlflowRun }>(`runs/get?run_id=${encodeURIComponent(runId)}`)).run;
  }

  post<T>(route: string, body: object): Promise<T> {
    return this.#call(route, JSON.stringify(body));
  }

  async #call<T>(route: string, body?: string): Promise<T> {
    const { uri, options } = this.#server;
    const deadline = AbortSignal.timeout(TIMEOUT_MS);
    const settings = {
      ...options,
      method: body ? 'POST' : 'GET',
      headers: {
        ...(options.headers as Record<string, string> | undefined),
        ...(body && { 'content-type': 'application/json' }),
      },
      signal: AbortSignal.any([this.#signal, deadline]),
      // A kept connection may be closed just as it is reused, and a create that is cut off cannot simply be sent again.
      agent: false,
    };
    const send = uri.startsWith('https:') ? httpsRequest : httpRequest;
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      send(`${uri}/api/2.0/mlflow/${route}`, settings, resolve)
        .on('error', (error) => reject(deadline.aborted ? new Error(`no answer within ${TIMEOUT_MS / 1000}s`) : error))
        .end(body);
    });
    const answer = await text(response);
    const status = response.statusCode ?? 0;
    if (status === 200) return JSON.parse(answer) as T;
    throw new MlflowError(status, `HTTP ${status}: ${answer.replace(/\s+/g, ' ').slice(0, 300)}`);
  }
}
