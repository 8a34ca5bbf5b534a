/** What the commands say when the cluster is not as it should be. Small servers play those clusters. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { it } from './harness.ts';

const status = (message: string) => JSON.stringify({ kind: 'Status', message });

function kubeconfig(server: string) {
  return {
    'current-context': 'test',
    clusters: [{ name: 'test', cluster: { server, 'insecure-skip-tls-verify': true } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test', namespace: 'ml' } }],
    users: [{ name: 'test', user: { token: 'none' } }],
  };
}

async function expectOneLine(run, cause: string) {
  const { code, stdout, stderr } = await run.done;
  expect([code, stdout, stderr.trimEnd().split('\n')]).toEqual([2, '', [expect.stringContaining(cause)]]);
}

it.for([
  ['best a', 404, '404 page not found', 'has no TuningJob CRD'],
  ['submit job.yaml', 404, status('the server could not find the requested resource'), 'has no TuningJob CRD'],
  ['dashboard', 404, '404 page not found', 'has no TuningJob CRD'],
  ['watch a', 404, status('tuningjobs.parzen.dev "a" not found'), 'no job "a" in namespace ml'],
  ['trials a', 401, status('Unauthorized'), 'does not accept your credentials'],
  ['logs a 0', 200, '<html>\nSign in', 'not that of an API server'],
  ['suspend a', 502, 'Bad\ngateway', 'answered 502: Bad gateway'],
])('%s explains a %i', async ([command, code, body, cause], { folder }) => {
  const server = createServer((_, response) => response.writeHead(code).end(body)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const config = folder.write('config', kubeconfig(`http://127.0.0.1:${server.address().port}`));
  folder.write('job.yaml', shellJob('a', 'true'));
  await expectOneLine(folder.start([...command.split(' '), '--kubeconfig', config]), cause).finally(() =>
    server.close(),
  );
});

it('a cluster that hangs up, and an unknown context, are each named', async ({ folder }) => {
  const server = createServer(({ socket }) => socket.destroy()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const address = `http://127.0.0.1:${server.address().port}`;
  const env = { KUBECONFIG: folder.write('config', kubeconfig(address)) };
  await expectOneLine(folder.start(['best', 'a'], env), `cannot reach the cluster at ${address}`);
  server.close();
  await expectOneLine(folder.start(['best', 'a', '--context', 'prod'], env), 'has no context "prod"');
});

it('with no cluster, both places that were tried are named', async ({ folder }) => {
  const env = { KUBECONFIG: '', KUBERNETES_SERVICE_HOST: '', HOME: folder.path };
  await expectOneLine(folder.start(['best', 'a'], env), 'no job "a" in .parzen, and no cluster is configured');
});

it('an old Node is told what a cluster needs', async ({ folder }) => {
  folder.write('old.cjs', "Object.defineProperty(process.versions, 'node', { value: '22.9.0' });");
  const env = { NODE_OPTIONS: '--require ./old.cjs', KUBECONFIG: 'absent' };
  await expectOneLine(folder.start(['best', 'a', '-n', 'ml'], env), 'reaching a cluster needs Node 22.19 or later');
});
