import { expect, it } from 'vitest';
import { compileConstraints } from '../../api/space/space-constraints.ts';
import { Rng } from '../math/rng.ts';
import { Study } from '../study.ts';
import { backtrack } from './backtrack.ts';
import { Domain } from './domain.ts';

const ints = (max: number) => ['a', 'b', 'c'].map((name) => ({ name, type: 'int', min: 1, max }));

it('finds points of a chain of equalities all over its range', () => {
  const study = new Study({ space: ints(1000), spaceConstraints: ['a == b && b == c'], algorithm: 'random', seed: 1 });
  const points = Array.from({ length: 30 }, () => study.ask().params);
  expect(points.filter(({ a, b, c }) => a !== b || b !== c)).toEqual([]);
  expect(new Set(points.map(({ a }) => a)).size).toBe(30);
  expect(new Set(points.map(({ a }) => Math.ceil(a / 250))).size).toBe(4);
});

it('accepts a job, and completes an initial trial, whose points only backtracking finds', () => {
  const [a, b, c] = ints(1000);
  const study = new Study({
    space: [a, { name: 'lr', type: 'float', min: 0, max: 1 }, b, c],
    spaceConstraints: ['a > 300 && a < 700 && b == a + 1 && c == b + 1'],
    initialTrials: [{ params: { a: 500 } }],
    seed: 1,
  });
  expect(study.ask().params).toMatchObject({ a: 500, b: 501, c: 502 });
  const { params } = study.ask();
  expect([params.b, params.c]).toEqual([params.a + 1, params.a + 2]);
});

it.each([
  'a == b && b == c',
  '((a + b) * 2 == c && (b == (a + 1))) && !(a > 3 || c < 2)',
  'a == b && b == c || a == 1',
  "string(a) + ')' != '2)' && a < c",
  'a > 1 // (\n + 1 && c == 2',
  'a > 2 && d == 1',
  'c % (a - 2) == 0 && b == 1',
])('finds every point of %s', (expression) => {
  const domain = new Domain([...ints(6), { name: 'd', type: 'int', min: 1, max: 2, when: { b: [2] } }], [expression]);
  const walked = [];
  for (let point = domain.first(); point; point = domain.after(point))
    if (!domain.brokenBy(point)) walked.push(point.join());
  const found = new Set();
  const accepts = (point) => {
    found.add(point.join());
    return false;
  };
  backtrack({ domain, rng: new Rng(1, 0), build: domain.builder(), accepts }, 1e6);
  expect([...found].sort()).toEqual(walked.sort());
  expect(found.size).toBeGreaterThan(0);
});

it('splits a constraint at its outermost && alone', () => {
  const [constraint] = compileConstraints(ints(6), ['((a + b) * 2 == c && (b == (a + 1))) && !(a > 3 && c < 2)']);
  expect(constraint.conjuncts().map(({ expression }) => expression)).toEqual([
    '(a + b) * 2 == c',
    'b == (a + 1)',
    '!(a > 3 && c < 2)',
  ]);
});
