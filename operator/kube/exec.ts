/** Runs a command in a container, as `kubectl exec` does. client-node's own has no back-pressure. */
import { on, once } from 'node:events';
import { text } from 'node:stream/consumers';
import type { Credentials } from './credentials/credentials.ts';
import { ApiError } from './transport.ts';

const CHANNELS = { stdin: 0, stdout: 1, stderr: 2, status: 3, close: 255 } as const;
const HANDSHAKE_MS = 30_000;

export interface Execution {
  /** The API path of the pod. */
  path: string;
  container: string;
  command: string[];
  /** The command's stdin. No more of it is sent once the command prints to stderr. */
  input?: AsyncIterable<Uint8Array> | undefined;
  signal?: AbortSignal | undefined;
}

/** The command failed. The message is what it printed on stderr. */
export class ExitError extends Error {
  override readonly name = 'ExitError';
  readonly exitCode: number | undefined;

  constructor(message: string, exitCode: number | undefined) {
    super(message);
    this.exitCode = exitCode;
  }
}

interface ExitStatus {
  status?: string;
  message?: string;
  details?: { causes?: { reason?: string; message?: string }[] };
}

function checkExit(reported: string, stderr: string): void {
  if (!reported) throw new ExitError(stderr.trim() || 'the connection broke', undefined);
  const { status, message = '', details } = JSON.parse(reported) as ExitStatus;
  const code = details?.causes?.find(({ reason }) => reason === 'ExitCode')?.message;
  if (status !== 'Success') throw new ExitError(stderr.trim() || message, code ? Number(code) : undefined);
}

/** Yields the command's output. */
export async function* execute(credentials: Credentials, execution: Execution): AsyncGenerator<Uint8Array> {
  const { path, container, command, input, signal } = execution;
  const query = new URLSearchParams({ container, stdin: String(Boolean(input)), stdout: 'true', stderr: 'true' });
  for (const word of command) query.append('command', word);
  const options = { ...(await credentials.options()), handshakeTimeout: HANDSHAKE_MS, perMessageDeflate: false };
  const { WebSocket } = await import('ws');
  const url = `${credentials.server}${path}/exec?${query.toString()}`;
  const socket = new WebSocket(url, 'v5.channel.k8s.io', options).on('error', () => undefined);
  socket.on('unexpected-response', (_, response) => {
    void text(response).then((body) => socket.emit('error', new ApiError(response.statusCode ?? 0, body)));
  });
  const send = (...parts: ArrayLike<number>[]): Promise<unknown> =>
    new Promise((resolve) => socket.send(Buffer.concat(parts.map((part) => Buffer.from(part))), resolve));
  let status = '';
  let stderr = '';
  const feed = async (): Promise<void> => {
    if (!input) return;
    await once(socket, 'open');
    for await (const chunk of input) if (stderr || (await send([CHANNELS.stdin], chunk))) break;
    await send([CHANNELS.close, CHANNELS.stdin]);
  };
  feed().catch((error: unknown) => socket.emit('error', error));
  try {
    for await (const [data] of on(socket, 'message', { close: ['close'], highWaterMark: 64, signal }) as AsyncIterable<
      [Buffer]
    >) {
      // An empty message only says that the stream is open. A reader must not take it for the start of the output.
      if (data.length === 1) continue;
      if (data[0] === CHANNELS.stdout) yield data.subarray(1);
      else if (data[0] === CHANNELS.stderr) stderr += data.toString('utf8', 1);
      else if (data[0] === CHANNELS.status) status += data.toString('utf8', 1);
    }
  } finally {
    socket.terminate();
  }
  checkExit(status, stderr);
}
