import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { Metrics } from './metrics.ts';

type Answer = [status: number, body: string, type?: string];

/** Serves the probes and the metrics: all that the operator listens for. */
export async function serveTelemetry(port: number, metrics: Metrics, isReady: () => boolean): Promise<Server> {
  async function answer(path: string | undefined): Promise<Answer> {
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/readyz') return isReady() ? [200, 'ok\n'] : [503, 'waiting for the API server\n'];
    if (path === '/metrics') return [200, await metrics.render(), metrics.contentType];
    return [404, 'not found\n'];
  }
  const server = createServer((request, response) => {
    void answer(request.url?.split('?')[0])
      .catch((error: unknown): Answer => [500, `${String(error)}\n`])
      .then(([status, body, type = 'text/plain']) => response.writeHead(status, { 'content-type': type }).end(body));
  });
  await once(server.listen(port), 'listening');
  return server;
}
