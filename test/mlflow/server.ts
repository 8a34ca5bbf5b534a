/** A real `mlflow server`, behind a gate that asks for a token and can be made to fail. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { until } from '../support/jobs.ts';

export const TOKEN = 'test-token';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
}

export async function startMlflow() {
  // A first install takes a minute. Were it to block this process, the caller's kept connections would go stale.
  const installing = promisify(execFile)('scripts/python-env.sh', ['mlflow', 'test/mlflow/requirements.txt']);
  const venv = (await installing).stdout.trim();
  const folder = mkdtempSync(join(tmpdir(), 'parzen-mlflow-'));
  const probe = createServer();
  const port = await listen(probe);
  await once(probe.close(), 'close');
  const args = [
    'server',
    '--port',
    port,
    '--enable-workspaces',
    '--default-artifact-root',
    'mlflow-artifacts:/',
    '--workers',
    '1',
    '--backend-store-uri',
    `sqlite:///${folder}/db`,
    '--artifacts-destination',
    folder,
  ];
  const quiet = { MLFLOW_DISABLE_TELEMETRY: 'true', MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false' };
  const child = spawn(`${venv}/bin/mlflow`, args, {
    cwd: folder,
    detached: true,
    stdio: 'ignore',
    env: { ...process.env, ...quiet },
  });
  await until(async () => (await fetch(`http://127.0.0.1:${port}/health`)).ok, 400);

  /**
   * The gate's behaviour. `mode` is `up`, `down` (connections are dropped), `silent` (no answer comes), `renamed` (the
   * server does not know its host name), or `deaf` (a run is created and the answer is lost).
   */
  const gate = { mode: 'up' };
  const handle = (request, response) => {
    const { mode } = gate;
    if (mode === 'silent') return;
    if (mode === 'down') return request.socket.destroy();
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end('no token');
    const { method, url: path, headers } = request;
    const onward = forward(
      {
        port,
        host: '127.0.0.1',
        method,
        path,
        headers: { ...headers, host: mode === 'renamed' ? 'mlflow.test' : 'localhost' },
        agent: false,
      },
      (answer) => {
        if (mode === 'deaf' && path.endsWith('runs/create')) response.destroy();
        else answer.pipe(response.writeHead(answer.statusCode, answer.headers));
      },
    );
    request.pipe(onward.on('error', () => response.destroy()));
  };
  const overTcp = createServer(handle);
  const overSocket = createServer(handle).listen(join(folder, 'gate.sock'));

  async function call(route: string, body?: object) {
    const post = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    return (await fetch(`http://127.0.0.1:${port}/api/2.0/mlflow/${route}`, post)).json();
  }

  async function createWorkspace(name: string) {
    const request = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ name }) };
    const response = await fetch(`http://127.0.0.1:${port}/api/3.0/mlflow/workspaces`, request);
    if (!response.ok) throw new Error(await response.text());
  }

  /** An experiment's runs by name, each with its metrics, params and tags as plain maps. Fails on a duplicate. */
  async function runs(name: string) {
    const { experiment } = await call(`experiments/get-by-name?experiment_name=${name}`);
    const { runs: found = [] } = await call('runs/search', {
      experiment_ids: [experiment.experiment_id],
      max_results: 1000,
    });
    const plain = (pairs = []) => Object.fromEntries(pairs.map(({ key, value }) => [key, value]));
    const named = found.map(({ info, data }) => [
      info.run_name,
      { ...info, metrics: plain(data.metrics), params: plain(data.params), tags: plain(data.tags) },
    ]);
    if (new Map(named).size < named.length)
      throw new Error(`duplicate runs among ${named.map(([each]) => each).join()}`);
    return Object.fromEntries(named);
  }

  async function stop() {
    for (const server of [overTcp, overSocket]) server.close().closeAllConnections();
    process.kill(-child.pid, 'SIGKILL');
    await once(child, 'exit');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  const env = {
    MLFLOW_TRACKING_URI: `http://127.0.0.1:${await listen(overTcp)}`,
    MLFLOW_TRACKING_TOKEN: TOKEN,
    ...quiet,
  };
  return { venv, env, gate, socket: join(folder, 'gate.sock'), call, createWorkspace, runs, stop };
}
