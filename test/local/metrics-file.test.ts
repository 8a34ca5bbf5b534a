import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { HANG, shellJob, until } from '../support/jobs.ts';
import { it } from './harness.ts';

const FIXTURES = join(import.meta.dirname, '../../operator/files/metrics/fixtures');
const grid = (...values: number[]) => ({
  space: [{ name: 'n', type: 'choice', values }],
  algorithm: 'grid',
  maxTrials: values.length,
});

it("reads Keras's events from each fold's own folder, and not the log", async ({ folder }) => {
  const { values } = JSON.parse(readFileSync(join(FIXTURES, 'keras/reported.json'), 'utf8'));
  const { status, stderr } = await folder.run(
    shellJob('job', `cp -r '${FIXTURES}/keras/events' "$TRIAL_DIR"; echo validation/epoch_loss=9`, {
      objectives: [{ metric: 'validation/epoch_loss' }],
      validation: { folds: 2 },
      trial: { metricsFile: '$(TRIAL_DIR)/events' },
    }),
  );
  expect(status.best.value, stderr).toBeCloseTo(values.val_loss.at(-1), 6);
});

it("lets trials that share a file take turns, and gives none another's values", async ({ folder }) => {
  folder.write('m.csv', 'epoch,loss\n1,0\n');
  const script = 'mkdir lock || exit 1; [ $(params.n) = 3 ] || echo 1,$(params.n) >> m.csv; echo done; rmdir lock';
  const spec = { ...grid(1, 2, 3, 4), parallelism: 4, objectives: [{ take: 'best' }], trial: { metricsFile: 'm.csv' } };
  const { status, stderr } = await folder.run(shellJob('job', script, spec));
  expect(stderr).toContain('The trials run one at a time');
  expect(stderr).toContain('read from: loss in m.csv');
  const results = Object.fromEntries(
    status.trials.map(({ params, metrics, reason }) => [params.n, metrics?.loss ?? reason]),
  );
  expect(results).toEqual({ 1: 1, 2: 2, 3: 'MissingMetric', 4: 4 });
  expect(status.trials.find(({ reason }) => reason).logTail).toBe('done');
});

it('prunes by the curve in the file', async ({ folder }) => {
  const write = 'for i in 1 2 3; do echo "{\\"epoch\\": $i, \\"loss\\": $TRIAL_NUMBER}" >> "$TRIAL_DIR/m.jsonl"; done';
  const script = `${write}; [ $TRIAL_NUMBER -lt 5 ] || { ${HANG}; }`;
  const spec = { maxTrials: 6, pruning: { algorithm: 'median' }, trial: { metricsFile: '$(TRIAL_DIR)/m.jsonl' } };
  const { status } = await folder.run(shellJob('job', script, spec));
  expect(status.trials.at(-1)).toMatchObject({ state: 'Pruned', metrics: { loss: 5 } });
  expect(status.trials[0].curve).toEqual([1, 2, 3].map((step) => [step, 0]));
});

it('does not give a retry the values of the attempt before it', async ({ folder }) => {
  const script = 'cd "$TRIAL_DIR"; [ -e m.log ] || { echo loss=1 > m.log; exit 1; }';
  const { status } = await folder.run(
    shellJob('job', script, { trial: { retries: 1, metricsFile: '$(TRIAL_DIR)/m.log' } }),
  );
  expect(status.trials[0]).toMatchObject({ retries: 1, reason: 'MissingMetric' });
});

it('reads the file of a trial that ended while its run was not looking', async ({ folder }) => {
  const script = 'echo >> runs; until [ -e go ]; do sleep 0.05; done; echo loss=0.5 > "$TRIAL_DIR/m.log"';
  const job = shellJob('job', script, { trial: { metricsFile: '$(TRIAL_DIR)/m.log' } });
  const { child, done } = folder.start(['run', folder.write('job.yaml', job)]);
  await until(() => existsSync(join(folder.path, 'runs')));
  child.kill('SIGSTOP');
  folder.write('go', '');
  await until(() => readdirSync(folder.path, { recursive: true }).some((path) => path.endsWith('exit.json')));
  child.kill('SIGKILL');
  await done;
  expect((await folder.run(job)).status.best.value).toBe(0.5);
  expect(readFileSync(join(folder.path, 'runs'), 'utf8')).toBe('\n');
});
