import { join } from 'node:path';
import { expect } from 'vitest';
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

it('prints no manifest for a file without an Experiment', async ({ folder }) => {
  const result = await folder.parzen('convert', folder.write('pod.yaml', 'kind: Pod'));
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('the file holds only Pod') });
});
