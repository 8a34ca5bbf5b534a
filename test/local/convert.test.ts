import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { it } from './harness.ts';

const EXPERIMENT = join(import.meta.dirname, '../../client/convert/fixtures/experiment.yaml');

it('converts a Katib Experiment to a job that runs', async ({ folder }) => {
  const { code, stdout, stderr } = await folder.parzen('convert', EXPERIMENT);
  expect(code).toBe(0);
  expect(stderr).toMatch(/experiment\.yaml:17: .* n_ei_candidates is left out/);
  const { status } = await folder.run(stdout);
  expect(status.counts.succeeded).toBe(4);
  for (const { params, metrics } of status.trials) {
    expect(['yes', 'no']).toContain(params.shuffle);
    expect(metrics).toEqual({ 'val-auc': params.layers / 10, auc: 0.95 });
  }
});

it('converts the others beside a bad Experiment, with their Trials and their File collector', async ({ folder }) => {
  const [good, bad] = [0, 1].map(() => parse(readFileSync(EXPERIMENT, 'utf8')));
  bad.metadata.name = 'pushing';
  bad.spec.metricsCollectorSpec = { collector: { kind: 'Push' } };
  const path = join(folder.path, 'metrics.log');
  good.spec.metricsCollectorSpec = { collector: { kind: 'File' }, source: { fileSystemPath: { path } } };
  good.spec.trialTemplate.trialSpec.spec.template.spec.containers[0].command[2] += ` > ${path}; echo auc=0.5 >> ${path}`;
  good.status = { trials: 3 };
  const trial = (experiment: string) => ({
    kind: 'Trial',
    metadata: { name: 'past', labels: { 'katib.kubeflow.org/experiment': experiment } },
    spec: {
      parameterAssignments: Object.entries({ lr: '0.01', layers: '2', shuffle: 'no' }).map(([name, value]) => ({
        name,
        value,
      })),
    },
    status: {
      conditions: [{ type: 'Succeeded', status: 'True' }],
      observation: { metrics: [{ name: 'val-auc', max: '0.9' }] },
    },
  });
  const list = { kind: 'List', items: [bad, good, trial('churn'), trial('deleted')] };

  const { code, stdout, stderr } = await folder.parzen('convert', folder.write('all.json', list));
  expect(code).toBe(2);
  expect(stderr).toContain('2 of its Trials left out, since they are not here');
  expect(stderr).toContain('1 of the Trials left out, since their Experiment is not here');
  expect(stderr).toMatch(/research\/pushing was not converted:\n.* no Push collector.*\nConverted 1 of 2 Experiments/);
  const { status } = await folder.run(stdout);
  expect([status.counts.succeeded, status.best.number, status.best.value]).toEqual([4, 0, 0.9]);
  for (const { params, metrics } of status.trials.slice(1))
    expect(metrics).toEqual({ 'val-auc': params.layers / 10, auc: 0.95 });
});

it('prints no manifest for a file without an Experiment', async ({ folder }) => {
  const result = await folder.parzen('convert', folder.write('pod.yaml', 'kind: Pod'));
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('the file holds only Pod') });
});
