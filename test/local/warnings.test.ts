/** What the commands say about how a job's logs and manifest are read. */
import { expect } from 'vitest';
import { shellJob } from '../support/jobs.ts';
import { manifest } from '../support/manifests.ts';
import { it } from './harness.ts';

it('run shows the line behind the first result, and no other', async ({ folder }) => {
  const { stderr } = await folder.run(shellJob('plain', 'echo "| n $TRIAL_NUMBER | loss 0.25 |"', { maxTrials: 3 }));
  expect(stderr.match(/read from.*|Ambiguous/g)).toEqual(['read from: | n 0 | loss 0.25 |']);
});

it('run and watch print rival readings and a missing curve', async ({ folder }) => {
  const job = shellJob('rivals', 'echo "val loss: 0.25 | train loss: 0.11"', { maxTrials: 2, pruning: {} });
  const { stderr, code } = await folder.run(job);
  expect(code).toBe(0);
  expect(stderr).toMatch(/AmbiguousResult: .*"val loss: 0.25".*\nNoCurve: .*\n\[2\/2\]/);
  expect((await folder.parzen('watch', 'rivals')).stdout).toMatch(/AmbiguousResult: .*\nNoCurve: /);
});

it('validate passes a manifest with no image, and says what a cluster and kubectl need', async ({ folder }) => {
  const text = manifest({
    space: '[{ name: x, type: choice, values: [1.0, sqrt] }]',
    trial: '{ command: [a, $(params)] }',
  });
  const { code, stdout, stderr } = await folder.parzen('validate', folder.write('job.yaml', text));
  expect([code, stdout, stderr]).toEqual([
    0,
    expect.stringContaining('a cluster also needs trial.image'),
    expect.stringContaining('add floats: [1.0]'),
  ]);
});

it("init takes the style of the folder's script, and its manifest still runs as it is", async ({ folder }) => {
  folder.write('train.py', 'import hydra\n@hydra.main()\ndef main(config): ...\n');
  await folder.parzen('init');
  expect((await folder.parzen('run', 'job.yaml')).code).toBe(0);
  expect((await folder.parzen('best', 'my-job', '-o', 'args')).stdout).toMatch(/^lr=\S+ layers=\d/);
});

it('warns of a value that may be left from an earlier trial', async ({ folder }) => {
  const job = shellJob('left', '[ -e m.csv ] && touch m.csv || printf "loss\\n0.5\\n" > m.csv', { maxTrials: 3 });
  job.spec.trial.metricsFile = 'm.csv';
  const { status } = await folder.run(job);
  expect(status.conditions.find(({ type }) => type === 'AmbiguousResult').message).toContain(
    `"loss" in m.csv, as read for trial 1, may be an earlier trial's`,
  );
});
