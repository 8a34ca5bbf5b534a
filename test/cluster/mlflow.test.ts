import { spawn } from 'node:child_process';
import { expect } from 'vitest';
import { startMlflow, TOKEN } from '../mlflow/server.ts';
import { condition, shellJob, until } from '../support/jobs.ts';
import { helmUpgrade, isOwnCluster, it, kubectl, Namespace, operatorPods } from './harness.ts';

/** The node's address, as pods see it. */
const NODE = '10.200.0.1';

/** Logs a metric of its own to the run that it was given, with credentials of its own. */
const SCRIPT = `[ -z "$MLFLOW_TRACKING_TOKEN" ] || exit 9
[ -z "$MLFLOW_RUN_ID" ] || wget -qO- --header "Authorization: Bearer ${TOKEN}" --header "Content-Type: application/json" \\
  --post-data "{\\"run_id\\": \\"$MLFLOW_RUN_ID\\", \\"key\\": \\"own\\", \\"value\\": 5, \\"timestamp\\": 1}" $MLFLOW_TRACKING_URI/api/2.0/mlflow/runs/log-metric
echo; echo loss=$X`;

it('logs pods to MLflow, catches up after an outage and a restart, and refuses other namespaces', async ({
  ns,
  skip,
  onTestFinished,
}) => {
  skip(!isOwnCluster, "only cluster.sh can start a server on the node's network");
  const [mlflow, other] = await Promise.all([startMlflow(), new Namespace().create()]);
  const relay = spawn('test/kubernetes/cluster.sh', [
    'exec',
    'socat',
    `TCP-LISTEN:5000,bind=${NODE},fork,reuseaddr`,
    `UNIX-CONNECT:${mlflow.socket}`,
  ]);
  onTestFinished(async () => {
    relay.kill();
    await Promise.all([
      mlflow.stop(),
      other.delete(),
      helmUpgrade(),
      kubectl('-n', 'parzen', 'delete', 'secret', ns.name),
    ]);
  }, 120_000);
  await kubectl(
    '-n',
    'parzen',
    'create',
    'secret',
    'generic',
    ns.name,
    `--from-literal=MLFLOW_TRACKING_TOKEN=${TOKEN}`,
  );
  await helmUpgrade(
    `mlflow.trackingUri=http://${NODE}:5000`,
    `mlflow.credentialsSecret=${ns.name}`,
    `mlflow.namespaces={${ns.name}}`,
  );
  await until(async () => (await operatorPods()).length === 1);
  const reasonOf = ({ status }) => status.conditions.find(({ type }) => type === 'MlflowSynced').reason;
  const job = shellJob('job', SCRIPT, { maxTrials: 3, mlflow: { experiment: 'pods' } });

  await Promise.all([ns.apply(job), other.apply(job)]);
  await ns.jobWhen('job', (each) => reasonOf(each) === 'Synced');
  expect((await mlflow.runs('pods'))['job-2']).toMatchObject({
    status: 'FINISHED',
    metrics: { own: 5, loss: expect.any(Number) },
  });
  expect(reasonOf(await other.ended('job'))).toBe('NotConfigured');

  mlflow.gate.mode = 'down';
  await ns.edit('job', { maxTrials: 5 });
  await ns.jobWhen('job', (each) => condition(each, 'Complete') && reasonOf(each) === 'Unreachable');
  await kubectl('-n', 'parzen', 'delete', 'pod', '-l', 'app.kubernetes.io/name=parzen');
  mlflow.gate.mode = 'up';
  const { status } = await ns.jobWhen('job', (each) => reasonOf(each) === 'Synced');
  const runs = await mlflow.runs('pods');
  expect(Object.values(runs).map((run) => run.status)).toEqual(Array(6).fill('FINISHED'));
  expect(runs.job.metrics.loss).toBe(status.best.value);
});
