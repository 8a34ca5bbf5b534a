import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { beforeAll, describe, expect } from 'vitest';
import { parse, parseAllDocuments } from 'yaml';
import { condition, shellJob, until } from '../support/jobs.ts';
import { exec, isOwnCluster, it, leaderPod, scrape } from './harness.ts';

const CLUSTER = 'test/kubernetes/cluster.sh';
const [ALERTS, GRAFANA] = ['alerts.yaml', 'grafana-dashboard.json'].map((name) => resolve('charts/parzen/files', name));
const dashboard = JSON.parse(readFileSync(GRAFANA, 'utf8'));

async function query(expression: string) {
  const filled = expression.replaceAll('$__rate_interval', '5m').replace(/\$(namespace|tuningjob)/g, '.*');
  return JSON.parse(
    await exec(CLUSTER, ['exec', 'promtool', 'query', 'instant', '-o', 'json', 'http://127.0.0.1:9090', filled]),
  );
}

describe.skipIf(!isOwnCluster)("Prometheus (needs cluster.sh, to run on the node's network)", () => {
  beforeAll(() => exec('scripts/apt-install.sh', ['prometheus']));

  it("passes the alert rules' tests", async () => {
    expect(await exec('promtool', ['test', 'rules', 'test/prometheus/alerts.test.yaml'])).toContain('SUCCESS');
  });

  it('scrapes the operator, finds its metrics well formed, and has data for every Grafana query', async ({
    ns,
    onTestFinished,
  }) => {
    const folder = mkdtempSync(join(tmpdir(), 'parzen-prometheus-'));
    const targets = [`${(await until(leaderPod)).status.podIP}:8080`];
    const config = {
      global: { scrape_interval: '1s', evaluation_interval: '1s' },
      rule_files: [ALERTS],
      scrape_configs: [{ job_name: 'parzen', static_configs: [{ targets }] }],
    };
    writeFileSync(join(folder, 'config'), JSON.stringify(config));
    const flags = [
      `--config.file=${folder}/config`,
      `--storage.tsdb.path=${folder}/data`,
      '--web.listen-address=127.0.0.1:9090',
    ];
    const prometheus = spawn(CLUSTER, ['exec', 'prometheus', ...flags], { stdio: 'ignore' });
    onTestFinished(async () => {
      prometheus.kill('SIGKILL');
      await once(prometheus, 'exit');
      rmSync(folder, { recursive: true });
    });
    await until(async () => (await query('parzen_leader')).length);

    await ns.apply(shellJob('mixed', '[ $TRIAL_NUMBER = 1 ] || echo loss=$X', { maxTrials: 3 }));
    await ns.apply(shellJob('stuck', '', { trial: { image: 'absent' } }));
    await Promise.all([ns.ended('mixed'), ns.jobWhen('stuck', (job) => condition(job, 'Blocked'))]);
    await exec('promtool', ['check', 'metrics'], await scrape());
    await until(async () => (await query(`ALERTS{alertname="ParzenJobBlocked",namespace="${ns.name}"}`)).length);
    const variables = dashboard.templating.list
      .filter(({ type }) => type === 'query')
      .map(({ query: text }) => text.replace(/label_values\((.*), (\w+)\)/, '$1 and parzen_job_phase{$2!=""}'));
    for (const expression of [
      ...variables,
      ...dashboard.panels.flatMap(({ targets: each }) => each.map(({ expr }) => expr)),
    ]) {
      const hasNumbers = async () => (await query(expression)).some(({ value }) => value[1] !== 'NaN');
      await expect.poll(hasNumbers, { timeout: 30_000, message: expression }).toBe(true);
    }
  });
});

it('has a chart that offers a ServiceMonitor for its Service, the alert rules and the Grafana dashboard', async () => {
  const values = ['serviceMonitor', 'prometheusRule', 'grafanaDashboard'].map(
    (name) => `--set=metrics.${name}.enabled=true`,
  );
  const documents = parseAllDocuments(await exec('helm', ['template', 'parzen', 'charts/parzen', ...values])).map(
    (each) => each.toJS(),
  );
  const { Service, ServiceMonitor, PrometheusRule, ConfigMap } = Object.fromEntries(
    documents.map((each) => [each?.kind, each]),
  );
  expect(Service.metadata.labels).toMatchObject(ServiceMonitor.spec.selector.matchLabels);
  expect(ServiceMonitor.spec.endpoints[0].port).toBe(Service.spec.ports[0].name);
  expect(PrometheusRule.spec).toEqual(parse(readFileSync(ALERTS, 'utf8')));
  expect([JSON.parse(ConfigMap.data['parzen.json']), ConfigMap.metadata.labels.grafana_dashboard]).toEqual([
    dashboard,
    '1',
  ]);
  await expect(exec('helm', ['template', 'charts/parzen', '--set=replicas=2'])).rejects.toThrow('replicas');
});
