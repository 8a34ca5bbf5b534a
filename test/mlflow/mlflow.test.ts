import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, expect } from 'vitest';
import { it } from '../local/harness.ts';
import { shellJob, until, X } from '../support/jobs.ts';
import { startMlflow } from './server.ts';

let mlflow;
beforeAll(async () => void (mlflow = await startMlflow()));
beforeEach(() => void (mlflow.gate.mode = 'up'));
afterAll(() => mlflow?.stop());

const tracked = (name: string, script: string, spec = {}) =>
  shellJob(name, script, { mlflow: { experiment: name }, ...spec });
const synced = ({ conditions }) => conditions.find(({ type }) => type === 'MlflowSynced');
const statuses = (runs) =>
  Object.keys(runs)
    .sort()
    .map((name) => runs[name].status);

it('makes a parent run with the best, and a nested run per trial with parameters, metrics, curve and state', async ({
  folder,
}) => {
  const script = `[ $TRIAL_NUMBER = 1 ] && exit 3; echo "step=1 loss=9"; echo "step=2 loss=8"; echo "{\\"loss\\": $X, \\"top@5\\": 7}" >$TRIAL_RESULT`;
  const { status } = await folder.run(tracked('plain', script, { maxTrials: 3, refit: true }), { env: mlflow.env });
  const runs = await mlflow.runs('plain');
  const { params, metrics } = status.trials[0];
  expect(statuses(runs)).toEqual(['FINISHED', 'FINISHED', 'FAILED', 'FINISHED', 'FINISHED']);
  expect(runs['plain-0']).toMatchObject({
    params: { x: String(params.x) },
    metrics: { loss: metrics.loss, top_5: 7 },
    tags: { 'mlflow.parentRunId': status.mlflow.runId },
  });
  expect(runs['plain-1'].tags['parzen.reason']).toBe('NonZeroExit');
  expect(runs.plain).toMatchObject({
    run_id: status.mlflow.runId,
    metrics: { loss: status.best.value },
    params: { x: String(status.best.params.x) },
  });
  const history = await mlflow.call(`metrics/get-history?run_id=${runs['plain-0'].run_id}&metric_key=loss`);
  expect(history.metrics.map(({ step, value }) => [step, value])).toEqual([
    [1, 9],
    [2, 8],
    [2, metrics.loss],
  ]);
  expect(synced(status)).toMatchObject({ status: 'True', reason: 'Synced' });
});

it("lets a script's own logging and autologging land in its trial's run", async ({ folder }) => {
  folder.write(
    'train.py',
    `import json, os, mlflow
from sklearn.datasets import load_iris
from sklearn.linear_model import LogisticRegression
mlflow.sklearn.autolog(log_models=False, log_datasets=False, log_post_training_metrics=False)
X, y = load_iris(return_X_y=True)
with mlflow.start_run():
    model = LogisticRegression(**json.loads(os.environ["TRIAL_PARAMS"])).fit(X, y)
    mlflow.log_metric("own", 5)
print(f"loss={1 - model.score(X, y)}")`,
  );
  const space = [
    { name: 'C', type: 'choice', values: [0.00001] },
    { name: 'fit_intercept', type: 'choice', values: [true] },
  ];
  const { status } = await folder.run(
    tracked('auto', '', { space, trial: { command: [`${mlflow.venv}/bin/python`, 'train.py'] } }),
    { env: mlflow.env },
  );
  const runs = await mlflow.runs('auto');
  expect(Object.keys(runs).sort()).toEqual(['auto', 'auto-0']);
  expect(runs['auto-0']).toMatchObject({
    params: { C: '1e-05', fit_intercept: 'True', solver: 'lbfgs' },
    metrics: { own: 5, training_score: expect.any(Number), loss: status.best.value },
  });
});

it("gives each trial of a Python function its own run, in a reused worker and on the caller's threads", async ({
  folder,
}) => {
  const exec = promisify(execFile);
  await exec('python/install.sh', ['mlflow', 'test/mlflow/requirements.txt']);
  const script = `import os, threading, mlflow, parzen
mlflow.set_tracking_uri(os.environ.pop("MLFLOW_TRACKING_URI"))
lock = threading.Lock()
def in_worker(params):
    mlflow.log_metric("own", params["n"])
    return -params["n"]
def on_thread(params):
    with lock, mlflow.start_run(parzen.current_trial().mlflow_run_id):
        return in_worker(params)
for name, objective in {"worker": in_worker, "thread": on_thread}.items():
    parzen.tune(objective, {"n": [1, 2]}, algorithm="grid", mlflow="python", name=name)`;
  await exec(`${mlflow.venv}/bin/python`, ['-c', script], { cwd: folder.path, env: { ...process.env, ...mlflow.env } });
  const runs = await mlflow.runs('python');
  expect(statuses(runs)).toEqual(Array(6).fill('FINISHED'));
  for (const job of ['worker', 'thread']) {
    expect([0, 1].map((number) => runs[`${job}-${number}`].metrics)).toEqual([1, 2].map((n) => ({ own: n, loss: -n })));
  }
});

it('keeps apart metrics in other scripts, and those whose names MLflow would make equal', async ({ folder }) => {
  const result = { loss: 1, 精度: 2, 損失: 3, 'top@5': 4, top_5: 5 };
  await folder.run(tracked('names', `echo '${JSON.stringify(result)}' >$TRIAL_RESULT`), { env: mlflow.env });
  const { metrics } = (await mlflow.runs('names'))['names-0'];
  expect(metrics).toMatchObject({ 精度: 2, 損失: 3, top_5: 5 });
  expect(Object.values(metrics).sort()).toEqual([1, 2, 3, 4, 5]);
});

it('logs to a workspace, tells its trials of it, and names the remedy for a wrong one or a refused host', async ({
  folder,
}) => {
  await mlflow.createWorkspace('team');
  const job = (name: string) => tracked(name, '[ "$MLFLOW_WORKSPACE" = team ] && echo loss=1 || echo loss=2');
  const { status } = await folder.run(job('inside'), { env: { ...mlflow.env, MLFLOW_WORKSPACE: 'team' } });
  expect([status.best.value, synced(status).reason]).toEqual([1, 'Synced']);
  expect(await mlflow.call('experiments/get-by-name?experiment_name=inside')).not.toHaveProperty('experiment');
  const wrong = await folder.run(job('wrong'), { env: { ...mlflow.env, MLFLOW_WORKSPACE: 'absent' } });
  expect(synced(wrong.status).message).toContain('mlflow.workspace');
  mlflow.gate.mode = 'renamed';
  expect(synced((await folder.run(job('host'), { env: mlflow.env })).status).message).toContain('--allowed-hosts');
});

it("keeps within MLflow's limits on batches, values and names", async ({ folder }) => {
  const odd = [{ name: '..', type: 'choice', values: ['v'.repeat(7000)] }];
  const space = [...odd, ...Array.from({ length: 250 }, (_, i) => ({ ...X, name: `p${i}` }))];
  const { status } = await folder.run(tracked('wide', 'echo "epoch=0.5 loss=1"', { space, validation: { folds: 2 } }), {
    env: mlflow.env,
  });
  const { params, metrics } = (await mlflow.runs('wide'))['wide-0'];
  expect([synced(status).reason, Object.keys(params).length, params._.length]).toEqual(['Synced', 251, 6000]);
  expect(metrics).toEqual({ loss: 1, loss_std: 0, loss_by_fold: 1 });
});

it.for(['down', 'silent', 'deaf'])(
  'runs on while the server is %s, says so, and catches up with no duplicate',
  async (mode, { folder }) => {
    const job = tracked(mode, 'echo loss=$X; echo "run: $MLFLOW_RUN_ID."', { maxTrials: 4, parallelism: 2 });
    mlflow.gate.mode = mode;
    const { code, status, stderr } = await folder.run(job, { env: mlflow.env });
    expect([code, synced(status)]).toMatchObject([0, { status: 'False', reason: 'Unreachable' }]);
    expect(stderr).toContain('MLflow is behind');
    expect(readFileSync(join(folder.path, '.parzen', mode, 'trials/3-0/log'), 'utf8')).toContain('run: .');
    mlflow.gate.mode = 'up';
    expect((await folder.run(job, { env: mlflow.env })).status.trials).toEqual(status.trials);
    expect(statuses(await mlflow.runs(mode))).toEqual(Array(5).fill('FINISHED'));
  },
);

it('catches up by itself when the server returns in mid-job, and makes no duplicate after a kill', async ({
  folder,
}) => {
  const job = tracked('back', '[ $TRIAL_NUMBER = 2 ] && until [ -e go ]; do sleep 0.1; done; echo loss=$X', {
    maxTrials: 4,
  });
  mlflow.gate.mode = 'down';
  const { child, output, done } = folder.start(['run', folder.write('job.yaml', job)], mlflow.env);
  await until(() => output.stderr.includes('[2/4]'));
  mlflow.gate.mode = 'up';
  await until(async () => statuses(await mlflow.runs('back')).join() === 'RUNNING,FINISHED,FINISHED,RUNNING');
  child.kill('SIGKILL');
  await done;
  await until(() => readFileSync(join(folder.path, '.parzen/back/trials/2-0/exit.json')));
  folder.write('go', '');
  await folder.run(job, { env: mlflow.env });
  expect(statuses(await mlflow.runs('back'))).toEqual(Array(5).fill('FINISHED'));
});

it.for([
  ['Refused', { MLFLOW_TRACKING_TOKEN: 'wrong' }, 'HTTP 401'],
  ['NotConfigured', { MLFLOW_TRACKING_URI: '' }, 'set MLFLOW_TRACKING_URI'],
])('reports %s, and still tunes', async ([reason, env, words], { folder }) => {
  const { code, status, stderr } = await folder.run(tracked('shut', 'echo loss=1'), { env: { ...mlflow.env, ...env } });
  expect([code, synced(status).reason, stderr]).toEqual([0, reason, expect.stringContaining(words)]);
});
