import { describe, expect, it } from 'vitest';
import { spaceSize } from '../../search/space/size.ts';
import { Study } from '../../search/study.ts';
import { compileConstraints } from './space-constraints.ts';

const SPACE = [
  { name: 'lr', type: 'float', min: 0, max: 1 },
  { name: 'batch', type: 'int', min: 0, max: 64 },
  { name: 'optim.name', type: 'choice', values: ['sgd', null] },
  { name: 'num-layers', type: 'choice', values: [1, 2] },
  { name: 'widths', type: 'choice', values: [[64, 32], [8]] },
  { name: 'scale', type: 'choice', values: [0.5, 1] },
  { name: 'constructor', type: 'choice', values: [{ on: true }] },
];
const POINT = [0.25, 6, 'sgd', 2, [64, 32], 1, { on: true }];

it.each([
  ['lr * batch == 1.5 && batch == 6.0 && lr < 1', true],
  ['batch / 4 == 1 && batch / 4.0 == 1.5', true],
  ["optim.name == 'sgd' && optim.name.startsWith('s') && params.batch == 6", true],
  [`batch % params["num-layers"] == 0 && params['lr'] > 0.5`, false],
  ['widths.all(w, w % 8 == 0) && size(widths) == 2 && widths[0] > widths[1]', true],
  ['scale / 2 == 0.5 && constructor.on', true],
  ["'lr' == 'l' + 'r'", true],
  ['batch % (batch - 6) == 0', 'modulo by zero'],
  ['widths', 'it gives neither true nor false'],
])('reads %s as %s', (expression, expected) => {
  const [{ indexes, test }] = compileConstraints(SPACE, [expression]);
  expect(test(indexes.map((index) => POINT[index]))).toBe(expected);
});

it('takes a name of any script in quotes, and says so', () => {
  const space = ['𠮷', '層', '層数'].map((name) => ({ name, type: 'int', min: 1, max: 4 }));
  expect(spaceSize(space, [`params["𠮷"] == 1 && params['層'] > params["層数"]`])).toBe(6);
  expect(() => new Study({ space, spaceConstraints: ['params["層"] > 層数'] })).toThrow('write params["層数"]');
});

describe('a study', () => {
  const HUNDRED = `[${Array(100).fill(1).join()}]`;

  it.each([
    ['bacth > 1', '[0]: the space has no parameter bacth; did you mean "batch"?'],
    ['num-layers > 1', 'write params["num-layers"]'],
    ['lr > 0.1 and batch > 2', 'CEL writes &&'],
    ['lr + 1', 'must be true or false'],
    ["lr > 'a'", 'no such overload'],
    ["optim.name.matches('(a+)+$')", 'matches() is not offered'],
    [`${HUNDRED}.all(a, ${HUNDRED}.all(b, a == b))`, 'the limit is 5000'],
    [`${'('.repeat(400)}lr${')'.repeat(400)} > 0`, 'not a CEL expression'],
    ['lr + scale > 2', 'no point was found that satisfies lr + scale > 2'],
    ['lr == 0.5', 'An equality needs ints'],
    ['batch / 0 > 1', '(division by zero)'],
  ])('refuses %s', (expression, message) => {
    expect(() => new Study({ space: SPACE, spaceConstraints: [expression] })).toThrow(message);
  });

  it('refuses constraints that exclude each other, and an initial trial that leaves no way to keep them', () => {
    expect(() => new Study({ space: SPACE, spaceConstraints: ['lr < 0.9', 'batch > 60', 'batch < 30'] })).toThrow(
      '[1]: no point was found that satisfies batch > 60 together with the others',
    );
    const initialTrials = [{ params: { batch: 64 } }, { params: { lr: 0.01 } }];
    expect(() => new Study({ space: SPACE, spaceConstraints: ['lr * batch > 1'], initialTrials })).toThrow(
      'initialTrials[1].params: these values break the constraint lr * batch > 1',
    );
  });

  it('holds a number that is given outside its range to the constraints, as it is', () => {
    const space = [{ name: 'model.depth', type: 'int', min: 3, max: 12 }];
    for (const name of ['model.depth', 'model["depth"]', 'params["model"]["depth"]', 'params["model.depth"]']) {
      const given = (depth) => ({
        space,
        spaceConstraints: [`${name} < 20`],
        initialTrials: [{ params: { 'model.depth': depth } }],
      });
      expect(new Study(given(19)).ask().params).toEqual({ 'model.depth': 19 });
      expect(() => new Study(given(20))).toThrow('these values break the constraint');
    }
  });

  it('finds the few points of a large grid, and counts them', () => {
    const space = ['a', 'b', 'c'].map((name) => ({ name, type: 'int', min: 1, max: 100 }));
    const spaceConstraints = ['a * b == 3599', 'c > 99'];
    expect(spaceSize(space, spaceConstraints)).toBe(2);
    const study = new Study({ space, spaceConstraints, seed: 1 });
    expect([study.ask().params.a + study.ask().params.a, study.ask()]).toEqual([59 + 61, undefined]);
  });

  it('spreads the steps of a log scale by ratio, even where a step is wider than the minimum', () => {
    const below = (parameter, limit: number) => {
      const space = [{ name: 'n', type: 'int', log: true, ...parameter }, SPACE[0]];
      const study = new Study({ space, algorithm: 'sobol', seed: 1 });
      return Array.from({ length: 256 }, () => study.ask().params.n).filter((n) => n <= limit).length / 256;
    };
    expect(below({ min: 8, max: 1024, step: 8 }, 64)).toBeCloseTo(Math.log(68 / 4) / Math.log(1028 / 4), 1);
    expect(below({ min: 1, max: 101, step: 10 }, 1)).toBeCloseTo(Math.log(6 / 0.5) / Math.log(106 / 0.5), 1);
  });
});
