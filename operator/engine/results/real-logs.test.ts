/**
 * library-logs.json has excerpts of what these printed: scikit-learn 1.9, XGBoost 3.2, LightGBM 4.7, CatBoost 1.2,
 * Keras 3.16, Lightning 2.6, Transformers 5.27 and tqdm 4.70.
 */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { checkSpec } from '../state/check-spec.ts';
import { LogScanner } from './log-scanner.ts';
import { outcomeOf } from './outcome.ts';

const LOGS = JSON.parse(readFileSync(new URL('fixtures/library-logs.json', import.meta.url), 'utf8'));

function read(log: string, objective, trial = {}, chunkSize = 64) {
  const objectives = [typeof objective === 'string' ? { metric: objective } : objective];
  const spec = checkSpec({ space: [X], maxTrials: 1, objectives, trial }).value;
  const scanner = new LogScanner(spec);
  const bytes = Buffer.from(log);
  const [{ metric }] = spec.objectives;
  for (let start = 0; start < bytes.length; start += chunkSize) scanner.write(bytes.subarray(start, start + chunkSize));
  const digest = scanner.end();
  const { message } = outcomeOf(spec, { kind: 'exited', exitCode: 0, result: '' }, digest, false);
  const { rivals = [], line } = digest.sources.get(metric) ?? {};
  return { value: digest.readings.get(metric)?.value, curve: digest.curve, rivals, line, message };
}

const from = (first: number, ...values: number[]) => values.map((value, i) => [first + i, value]);
const bar = (label: string, done: number, postfix: string) =>
  `\r${label}${done * 50}%|█████     | ${done}/2 [00:01<00:01,  1.00it/s, ${postfix}]`;

describe('the log of', () => {
  it.each([
    ['sklearn mlp', 'loss', 0.6386018, from(1, 0.67228722, 0.65446191, 0.6386018)],
    ['sklearn mlp', 'Validation score', 0.793103, from(1, 0.758621, 0.758621, 0.793103)],
    ['sklearn boosting', 'Train Loss', 1.0903, from(1, 1.2702, 1.1693, 1.0903)],
    ['sklearn histogram', 'val loss', 0.58254, from(1, 0.6471, 0.61225, 0.58254)],
    ['sklearn sgd', 'loss', 6.650327, from(1, 9.49306, 8.392203, 6.650327)],
    ['sklearn report', 'accuracy', 0.67, []],
    ['xgboost fit', 'validation_1-rmse', 0.38787, from(0, 0.3879, 0.38627, 0.38882, 0.38787)],
    ['xgboost cv', 'test-rmse', 0.37173, from(0, 0.42316, 0.39009, 0.37173)],
    ['lightgbm train', 'l2', 0.131307, from(1, 0.172877, 0.151743, 0.131307, 0.13638, 0.127156)],
    ['lightgbm cv', "valid's binary_logloss", 0.585339, from(1, 0.649446, 0.613713, 0.585339)],
    ['catboost fit', 'test', 0.3798652, from(12, 0.3765153, 0.3728875, 0.376545, 0.3798652)],
    ['catboost fit', 'bestTest', 0.3728874603, []],
    ['keras bars', 'val_loss', 1.1141, from(1, 1.1201, 1.1171, 1.1141)],
    ['keras bars', 'loss', 1.1141, from(1, 1.1143, 1.1103, 1.1067)],
    ['keras lines', 'val_loss', 1.1141, from(1, 1.1201, 1.1171, 1.1141)],
    ['lightning tqdm', 'val_loss', 0.5440121293067932, from(0, 0.582, 0.558, 0.544)],
    ['lightning tqdm', 'train_loss', 0.519, from(0, 0.604, 0.551, 0.519)],
    ['lightning rich', 'val_loss', 0.5440121293067932, from(2, 0.5440121293067932)],
    ['lightning plain table', 'val_loss', 0.5440121293067932, []],
    ['transformers trainer', 'eval_loss', 0.6905, from(1, 0.6927, 0.6915, 0.6905)],
    ['tqdm postfix', 'loss', 0.7, from(0, 0.9, 0.8, 0.7)],
    ['tqdm closing', 'loss', 0.25, []],
    ['tqdm write', 'loss', 0.333, from(0, 0.5, 0.333)],
    ['tqdm description', 'loss', 0.333, from(0, 0.5, 0.333)],
  ])('%s gives %s, its curve, and no doubt', (name, metric, value, curve) => {
    for (const chunkSize of [1, 64, 1e6]) {
      expect(read(LOGS[name].join(''), metric, {}, chunkSize)).toMatchObject({ value, curve, rivals: [] });
    }
  });

  it.each([
    ['xgboost fit', 'rmse', '"validation_1-rmse", "validation_0-rmse"'],
    ['lightgbm train', 'loss', `"valid_0's l1", "valid_0's l2"`],
    ['lightning tqdm', 'loss', '"val_loss", "train_loss"'],
    ['transformers trainer', 'accuracy', '"eval_loss"'],
  ])('%s has no %s, and the message lists what it has', (name, metric, names) => {
    expect(read(LOGS[name].join(''), metric).message).toContain(names);
  });
});

describe('a plain log gives 0.25', () => {
  it.each([
    ['after a bar that is named like the metric', 'loss=0.25\nComputing loss: 100%|████| 5/5 [00:01<00:00]'],
    ['after such a bar with no meter', 'loss=0.25\nComputing loss: 100% 5/5 [00:01<00:00, 5it/s]'],
    ['after such a bar with no total', 'loss=0.25\nloss: 5it [00:01,  4.99it/s]'],
    ['before a bar is redrawn', `${bar('', 1, 'loss=0.9')}\nloss=0.25\n${bar('', 2, 'loss=0.9')}\n`],
    ['before a labelled bar is redrawn', `${bar('Train: ', 1, 'loss=0.9')}loss=0.25\n${bar('Train: ', 2, 'loss=0.9')}`],
    ['in a bar that goes on after a print', `${bar('', 1, 'loss=0.9')}\nloss=0.5\n${bar('', 2, 'loss=0.25')}\n`],
    ['before a bar that is cut short', 'loss=0.25\n 50%|█| 1/2 [00:01<00:01, 1.00it/s, loss=0.\n'],
    ['in columns', '| epoch 3 | loss 0.25 | ppl 1.3 |'],
    ['in a row', '| loss | 0.25 |'],
    ['in a row with tabs', 'loss\t0.25\ndtype: float64'],
    [
      'under a header',
      'epoch  acc  loss  time\n-----  ---  ----  ----\n1  0.5  0.9  00:01\n2  0.7  0.25  00:01\nsaved 3',
    ],
    ['in Markdown', '| loss | acc |\n|---|---|\n| 0.25 | 0.9 |'],
    ['in CSV', 'epoch,loss,acc\n1,0.9,0.5\n2,0.25,0.7'],
    ['in a data frame', '   acc  loss\n0  0.5  0.90\n1  0.7  0.25'],
    ['before prose', 'loss=0.25\nthe loss 3 times in a row\nloss 2/5 done\nComputing loss now\n1 2 3'],
    ['with its spread', 'loss: 0.25 (+/- 0.01)'],
    ['with its spread after a sign', 'loss: 0.25 ± 0.01'],
    ['with a duration', 'loss: 0.25 (1.5s)'],
    ['with itself as a percentage', 'loss: 0.25 (25.0%)'],
    ['as a summary', 'initial loss: 2\nepoch 1 loss: 0.5\nINFO Final loss: 0.25'],
    ['as a sentence', 'loss=0.5\nTraining finished with loss=0.25'],
    ['as a test after training', 'loss: 0.5\nTest loss: 0.25'],
    ['after other settings', 'opt: sgd loss: 0.5\nopt=sgd loss=0.4\nopt: adam loss: 0.25'],
    ['under two spellings of a label', 'val loss 0.5\nValidation loss: 0.25'],
  ])('%s', (_, log) => expect(read(log, 'loss')).toMatchObject({ value: 0.25, rivals: [] }));
});

it('keeps the digits of a printed value that a bar then rounds', () => {
  expect(read(`loss=0.25149\n${bar('', 2, 'loss=0.251')}`, 'loss').value).toBe(0.25149);
});

describe('rival readings are quoted, each with a pattern that picks it:', () => {
  it.each([
    ['val loss: 0.25 | train loss: 0.11', { 'train loss: 0.11': 0.11, 'val loss: 0.25': 0.25 }],
    ['step 9: train loss 0.11, val loss 0.25', { 'val loss 0.25': 0.25, 'train loss 0.11': 0.11 }],
    ['Test: [9/9] loss: 0.512 (0.734)', { 'Test: [9/9] loss: 0.512': 0.512, 'Test: [9/9] loss: 0.512 (0.734)': 0.734 }],
    ['[val] e=1 loss=0.25\n[train] e=2 loss=0.11', { 'train] e=2 loss=0.11': 0.11, 'val] e=1 loss=0.25': 0.25 }],
    ['val loss=0.25\nepoch 2 loss=0.11', { 'loss=0.11': 0.11, 'val loss=0.25': 0.25 }],
    ['loss=0.25\nbaseline loss=tensor(0.9)', { 'baseline loss=tensor(0.9)': 0.9, 'loss=0.25': 0.25 }],
    ["[2]\tvalid_0's loss: 0.1\tvalid_1's loss: 0.2", { "valid_1's loss: 0.2": 0.2, "valid_0's loss: 0.1": 0.1 }],
    ['{"val": {"loss": 0.2}, "test": {"loss": 0.3}}', { 'test": {"loss": 0.3': 0.3, 'val": {"loss": 0.2': 0.2 }],
    ['│ loss │ 0.25 │ 0.31 │', { 'loss │ 0.25': 0.25, 'loss │ 0.25 │ 0.31': 0.31 }],
    ['Epoch  Training loss  Validation loss\n1  0.11  0.25', { '1 0.11 0.25': 0.25, '1 0.11': 0.11 }],
    ['split  loss\nval  0.25\ntrain  0.11', { 'train 0.11': 0.11, 'val 0.25': 0.25 }],
  ])('%j', (log, expected) => {
    const { value, rivals } = read(log, 'loss');
    const picked = rivals.map(({ quote, pattern }) => [
      quote,
      read(log, 'loss', { metricPatterns: { loss: pattern } }),
    ]);
    expect(picked.map(([quote, again]) => [quote, again.value])).toEqual(Object.entries(expected));
    expect(value).toBe(Object.values(expected)[0]);
  });
});

describe('take: best', () => {
  const best = (log, fields = {}) => read(log, { take: 'best', ...fields });

  it.each([
    ['is the lowest value', 'loss=0.4\nloss=0.25\nloss=0.3', {}, 0.25],
    ['follows the direction', 'loss=0.4\nloss=0.5\nloss=0.3', { direction: 'maximize' }, 0.5],
    ['outlasts a divergence', 'loss=0.25\nloss=nan\nloss=-inf', {}, 0.25],
    ['is not finite if no value is', 'loss=nan', {}, NaN],
    ["ignores one batch's value", `${bar('', 1, 'loss=0.01')}\nloss=0.25\nloss=0.3`, {}, 0.25],
    ['keeps to one label', 'train loss=0.1 val loss=0.25\ntrain loss=0.05 val loss=0.3', {}, 0.25],
    ["ignores an epoch's unfinished bar", LOGS['keras bars'].join(''), {}, 1.1067],
    ['finds the round that CatBoost keeps', LOGS['catboost fit'].join(''), { metric: 'test' }, 0.3728875],
  ])('%s', (_, log, fields, value) => expect(best(log, fields).value).toBe(value));

  it('names the line of the best value', () => expect(best('a loss=0.25\nloss=0.3').line).toBe('a loss=0.25'));
});

describe('a curve', () => {
  it.each([
    ['takes a step from a column', '| epoch 3 | loss 0.25 |', {}, from(3, 0.25)],
    ['takes no percentage for a step', bar('Epoch progress: ', 1, 'loss=0.9'), {}, []],
    ['takes no setting for a heading', 'epoch: 10\nloss=2\nEpoch 1/2\nloss=0.5', {}, from(1, 0.5)],
    ['finds a heading after a prefix', '12:00:01 INFO - Epoch 1/2\n12:00:02 INFO - loss=0.5', {}, from(1, 0.5)],
    ['follows stepPattern', 'gen 1 step=9 loss=5\ngen 2\nloss=4', { stepPattern: 'gen (\\d+)' }, from(1, 5, 4)],
  ])('%s', (_, log, trial, curve) => expect(read(log, 'loss', trial).curve).toEqual(curve));

  it("has no point for an epoch whose bar is still showing the last one's value", () => {
    const scanner = new LogScanner(checkSpec({ space: [X], maxTrials: 1, trial: {} }).value);
    scanner.write(Buffer.from(`${bar('Epoch 0: ', 2, 'loss=0.9')}${bar('Epoch 1: ', 1, 'loss=0.9')}\rEpoch`));
    expect(scanner.digest().curve).toEqual(from(0, 0.9));
  });
});
