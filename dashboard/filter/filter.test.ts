import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { studyOf } from '../analysis/study.ts';
import { fieldsFor, filtered } from './filter.ts';

const space = [
  { name: 'lr', type: 'float', min: 0, max: 1 },
  { name: 'solver', type: 'choice', values: ['sgd', 'adam', 'conjugate gradient', null, [64, 64], 'a, b'] },
  { name: '学習率', type: 'int', min: 0, max: 9, when: { solver: ['sgd'] } },
  { name: 'size', type: 'choice', values: [0.5, 1, 'auto'] },
];
const trials = [
  { params: { lr: 0.000123456789, solver: 'sgd', 学習率: 1, size: 1 }, metrics: { loss: 0.5, size: 1, 'val loss': 3 } },
  { params: { lr: 0.005, solver: 'adam', size: 0.5 }, metrics: { loss: 1.23456789, size: 1 } },
  { params: { lr: 0.05, solver: 'conjugate gradient', size: 'auto' }, metrics: { loss: 2, size: 9 } },
  { params: { lr: 0.5, solver: null, size: 1 }, state: 'Pruned', reason: 'StoppedByHand', metrics: { loss: 3 } },
  { params: { lr: 0.002, solver: [64, 64], size: 1 }, state: 'Failed', reason: 'OOMKilled', message: 'out of memory' },
  { params: { lr: 1, solver: 'a, b', size: 1 }, state: 'Running', endTime: undefined },
].map((trial, number) => {
  const times = { startTime: new Date(0).toISOString(), endTime: new Date(number * 30_020).toISOString() };
  return { number, state: 'Succeeded', ...times, ...trial };
});
const study = studyOf({ space, objectives: [{ metric: 'loss' }], constraints: [{ metric: 'size', max: 2 }] }, trials);
const numbersFor = (text) =>
  filtered(study, text)
    .trials.map(({ number }) => number)
    .sort();

it.each([
  [' ', [0, 1, 2, 3, 4, 5]],
  ['solver!=sgd, lr<0.01', [1, 4]],
  ['solver!=SGD and lr <0.01; loss> 1 && trial ≥ 1', [1]],
  ["solver=='sgd'", [0]],
  ['solver = "conjugate gradient"', [2]],
  ['solver=conjugate gradient lr>0', [2]],
  ['solver=a, b', [5]],
  ['solver=[64, 64]', [4]],
  ['solver=None', [3]],
  ['solver=sgd|adam', [0, 1]],
  ['solver!=sgd | adam', [2, 3, 4, 5]],
  ['State=Failed', [4]],
  ['state=pruned', [3]],
  ['state=stopped by hand', [3]],
  ['state!=succeeded', [3, 4, 5]],
  ['took>61', [3, 4]],
  ['took<=1m', [0, 1, 2]],
  ['seconds=30.02', [1]],
  ['0.001<lr<0.01', [1, 4]],
  ['1e-2>lr', [0, 1, 4]],
  ['trial>1,0.01<lr', [2, 3, 5]],
  ['lr=0.00012346', [0]],
  ['loss>=1.2346', [1, 2, 3]],
  ['loss<1.2346', [0, 1]],
  ['val loss=3', [0]],
  ['params.size=1', [0, 3, 4, 5]],
  ['params.size<1', [1]],
  ['metrics.size>1', [2]],
  ['学習率 > 0', [0]],
  ['学習率=inactive', [1, 2, 3, 4, 5]],
  ['学習率!=inactive', [0]],
  ['reason=oom', [4]],
  ['"out of memory"', [4]],
  ['infeasible', [2]],
  ['feasible', [0, 1]],
  ['feas', [0, 1]],
  ['state=feasible', [0, 1]],
  ['fail', [4]],
  ['grad', [2]],
  ['2', [2]],
  ['1, 2 4 succeeded', [1, 2]],
])('reads %j', (text, expected) => {
  expect([numbersFor(text), filtered(study, text).problem]).toEqual([expected, undefined]);
});

it.each([
  ['foo<3', 'there is no parameter, metric or column "foo".'],
  ['constructor=1', 'no parameter, metric or column "constructor"'],
  ['1<los', 'did you mean "loss"?'],
  ['size=1', 'could be metrics.size or params.size'],
  ['solver=sdg', 'solver is never "sdg": it is one of sgd, adam, conjugate gradient'],
  ['state=done', 'State is never "done"'],
  ['lr=small', 'it is a number'],
  ['solver<3', 'solver is not a number'],
  ['lr<loss', '< needs one number'],
  ['lr<', 'a name or a value is missing'],
  ['lr=>1', '=> is no comparison'],
  ['lr<0,01', 'with no comma'],
  ["solver='sgd", 'a quotation mark is not closed'],
  ['not failed', 'there is no "or", "not" or bracket'],
  ['0.005', 'a number needs a name before it'],
])('says why it cannot read %j, and hides no trial for it', (text, cause) => {
  const { trials: shown, problem } = filtered(study, text);
  expect([shown.length, problem]).toEqual([6, expect.stringContaining(cause)]);
});

it('applies the terms before a fault, and names the rest', () => {
  const text = 'lr<0.01 or loss>2';
  expect([numbersFor(text), filtered(study, text).problem]).toEqual([
    [0, 1, 4],
    expect.stringMatching(/^“or loss>2” is not applied/),
  ]);
});

it('takes a whole option or state for just that, and any other word for a part of one', () => {
  const values = ['balanced', 'unbalanced', 'not failed', 'best'];
  const weights = studyOf(
    { space: [{ name: 'weight', type: 'choice', values }], objectives: [{ metric: 'loss' }] },
    values.map((weight, number) => ({ number, state: 'Succeeded', params: { weight }, metrics: { loss: number } })),
  );
  const found = (text) => filtered(weights, text).trials.map(({ number }) => number);
  expect(['balanced', 'balance', 'failed', 'best'].map(found)).toEqual([[0], [0, 1], [], [0, 3]]);
});

it('gives a column to a metric that the filter names', () => {
  const titles = (text) => fieldsFor(study, text).map(({ title }) => title);
  expect(titles('1<val loss').slice(2, 6)).toEqual(['loss', 'size', 'val loss', 'lr']);
  expect(titles('loss<1 size=1')).toEqual(titles(''));
});

it('says why nothing matches', () => {
  expect(filtered(study, 'lr<1 loss>9').hint).toBe('No trial matches “loss>9”.');
  expect(filtered(study, 'solver=sgd,adam').hint).toContain('name=a|b');
});

it('gives trials or a reason for any text', () => {
  const pieces = fc.constantFrom(
    ...'lr solver sgd state 1 0.5 < > = ! | , ; & " ( ) [ and or \\ *'.split(' '),
    ' ',
    '\n',
  );
  const property = fc.property(fc.array(pieces), (parts) => {
    const { trials: shown, hint } = filtered(study, parts.join(''));
    return shown.length > 0 || hint !== undefined;
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
