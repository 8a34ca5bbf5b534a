/** The lessons and recipes that need no cluster. */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect } from 'vitest';
import { it } from '../local/harness.ts';
import { follow, manualEnvironment } from './page.ts';

beforeAll(() => manualEnvironment().then(() => undefined));

const numbersIn = (text: string, pattern: RegExp) => pattern.exec(text).slice(1).map(Number);
const statusOf = async (folder, job: string) =>
  JSON.parse((await folder.parzen('watch', job, '-o', 'json')).stdout).status;

it('lesson 1: widening the space finds a better model, and an added trial runs', async ({ folder }) => {
  const printed = await follow(folder, 'docs/lessons/1-notebook.md');
  const [narrow, wide] = numbersIn(printed, /} ([\d.]+)\n.*40 trials, with a best loss of ([\d.]+)/s);
  expect(wide).toBeLessThan(narrow);
  const { trials } = await statusOf(folder, 'digits');
  expect([trials.length, trials[40].params.hidden_layer_sizes]).toEqual([61, 100]);
});

it('lesson 2: the job goes on in the edited space', async ({ folder }) => {
  const printed = await follow(folder, 'docs/lessons/2-script.md');
  expect(printed).toMatch(/epoch=10 loss=.*python3 train.py --lr=/s);
  const { trials, best } = await statusOf(folder, 'line');
  expect([trials.length, trials[40].params.momentum]).toEqual([41, 0.8]);
  expect(best.number).toBeGreaterThanOrEqual(20);
  expect(existsSync(join(folder.path, 'line.html'))).toBe(true);
});

it('Hydra: the best arguments give the best value again', async ({ folder }) => {
  const printed = await follow(folder, 'docs/recipes/hydra.md');
  expect(numbersIn(printed, /^val_loss=(\S+)\n$/m)).toEqual([(await statusOf(folder, 'hydra')).best.value]);
  await folder.parzen('download', 'hydra', '-o', 'best');
  expect(readFileSync(join(folder.path, 'best/.hydra/overrides.yaml'), 'utf8')).toContain('optim.lr=');
});

it('gradient boosting: tuning beats the defaults, and the refit gives a model', async ({ folder }) => {
  const printed = await follow(folder, 'docs/recipes/gradient-boosting.md');
  const [defaults, tuned, prediction] = numbersIn(printed, /defaults: (\S+), tuned: (\S+)\n\[ *(\S+)/);
  expect([tuned < defaults, prediction > 100]).toEqual([true, true]);
});

it('pruning callbacks: some trials are pruned, and a good one is not', async ({ folder }) => {
  const printed = await follow(folder, 'docs/reference/pruning-callbacks.md');
  const [pruned, auc] = numbersIn(printed, /(\d+) pruned, and the best AUC is (\S+)/);
  expect([pruned > 0, auc > 0.95]).toEqual([true, true]);
});

it('from Optuna: the study runs, and goes on with an enqueued trial', async ({ folder }) => {
  await follow(folder, 'docs/recipes/from-optuna.md');
  const { trials } = await statusOf(folder, 'sgd');
  expect([trials.length, trials[30].params]).toEqual([35, { alpha: 0.001, penalty: 'l2' }]);
});

it('from SparkTrials: fmin runs, and the space is printed for a manifest', async ({ folder }) => {
  const printed = await follow(folder, 'docs/recipes/from-sparktrials.md');
  expect(numbersIn(printed, /'kernel': '\w+'} (\S+)/)[0]).toBeLessThan(-0.9);
  expect(printed).toContain('- {"name": "kernel", "type": "choice", "values": ["linear", "rbf"]}');
});

it('from Katib: the converted job runs, and so does the function', async ({ folder }) => {
  await follow(folder, 'docs/recipes/from-katib.md');
  const { counts, best } = await statusOf(folder, 'square');
  expect([counts.succeeded, best.value < 1]).toEqual([12, true]);
  expect((await statusOf(folder, 'from-tune')).best.value).toBeGreaterThan(60);
});
