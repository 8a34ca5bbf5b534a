import { CholeskyDecomposition, EigenvalueDecomposition, inverse, Matrix } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import references from './references.json' with { type: 'json' };
import { Cholesky } from './cholesky.ts';
import { eigensystem } from './eigen.ts';
import { frontSubset } from './front-subset.ts';
import { minimize } from './lbfgs.ts';
import { logCdf, logImprovement, quantile, truncatedQuantile } from './normal.ts';
import { dominates, splitFront } from './pareto.ts';
import { Rng } from './rng.ts';
import { deviation, mean } from './scalars.ts';
import { SobolSequence } from './sobol.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);

function positiveDefinite(size) {
  const rng = new Rng('matrix', size);
  const root = new Matrix(range(size).map(() => range(size + 2).map(() => rng.normal())));
  return root.mmul(root.transpose());
}

function factor(rows) {
  const cholesky = new Cholesky(rows.length);
  rows.forEach((row, i) => cholesky.append(Float64Array.from(row), row[i]));
  return cholesky;
}

describe('the normal distribution', () => {
  it.each(Object.entries({ logCdf, logImprovement, quantile, truncatedQuantile }))('%s matches SciPy', (name, f) => {
    for (const row of references.normal[name]) {
      const expected = row.at(-1);
      expect(Math.abs(f(...row.slice(0, -1)) - expected)).toBeLessThan(1e-7 * Math.abs(expected) + 1e-15);
    }
  });

  it('is what Rng draws from', () => {
    const rng = new Rng(1);
    const draws = range(20_000).map(() => rng.normal());
    expect(mean(draws)).toBeCloseTo(0, 1.5);
    expect(deviation(draws)).toBeCloseTo(1, 1.5);
  });
});

it('Rng keeps the parts of its key apart', () => {
  const keys = [[1], [11], [1, 1], [1, 11], [11, 1]];
  expect(new Set(keys.map((key) => new Rng(...key).uniform())).size).toBe(keys.length);
});

it('Rng gives consecutive trials independent first draws', () => {
  const seeds = Array.from({ length: 2000 }, (_, i) => 1_475_486_000 + i);
  const deciles = (seed) => new Set(Array.from({ length: 10 }, (_, number) => new Rng(seed, number).below(10))).size;
  // Ten independent draws fall into three deciles or fewer once in 1,500 times.
  expect(seeds.filter((seed) => deciles(seed) <= 3).length).toBeLessThan(10);
});

describe('SobolSequence', () => {
  it('matches SciPy', () => {
    const { indexes, dimensions, points } = references.sobol;
    const sequence = new SobolSequence(256);
    indexes.forEach((index, i) => {
      dimensions.forEach((dimension, k) => expect(sequence.at(index, dimension)).toBeCloseTo(points[i][k], 9));
    });
  });

  it('stays even when scrambled', () => {
    const sequence = new SobolSequence(256, new Rng(5));
    const cells = (cellOf) => new Set(range(64).map(cellOf)).size;
    for (const dimension of range(256)) expect(cells((i) => Math.floor(64 * sequence.at(i, dimension)))).toBe(64);
    expect(cells((i) => [0, 1].map((dimension) => Math.floor(8 * sequence.at(i, dimension))).join())).toBe(64);
  });
});

describe('Cholesky', () => {
  it.each([1, 4, 5, 11, 14])('solves and inverts a matrix of size %i as ml-matrix does', (size) => {
    const matrix = positiveDefinite(size);
    const reference = new CholeskyDecomposition(matrix);
    const cholesky = factor(matrix.to2DArray());
    const solution = Float64Array.from(range(size), Math.cos);
    const expected = reference.solve(Matrix.columnVector([...solution]));
    cholesky.solveLower(solution);
    cholesky.solveUpper(solution);
    const actual = new Float64Array(size * size);
    const inverted = inverse(matrix);
    cholesky.invertInto(actual);

    for (const i of range(size)) {
      expect(solution[i]).toBeCloseTo(expected.get(i, 0), 9);
      for (const j of range(i + 1)) expect(actual[i * size + j]).toBeCloseTo(inverted.get(i, j), 9);
    }
    expect(cholesky.logDeterminant()).toBeCloseTo(
      2 * Math.log(reference.lowerTriangularMatrix.diag().reduce((a, b) => a * b)),
      9,
    );
  });

  it('stays finite on a singular matrix', () => {
    const cholesky = factor(range(9).map(() => range(9).map(() => 1)));
    const solution = new Float64Array(9).fill(2);
    cholesky.solveLower(solution);
    cholesky.solveUpper(solution);
    expect(solution.reduce((a, b) => a + b)).toBeCloseTo(2, 6);
  });
});

it('eigensystem matches ml-matrix', () => {
  const matrix = positiveDefinite(7);
  const { values, vectors } = eigensystem(matrix.to2DArray());
  const expected = new EigenvalueDecomposition(matrix, { assumeSymmetric: true }).realEigenvalues;
  values.toSorted((a, b) => a - b).forEach((value, i) => expect(value).toBeCloseTo(expected[i], 9));
  const axes = new Matrix(vectors);
  expect(axes.transpose().mmul(Matrix.diag(values)).mmul(axes).sub(matrix).norm()).toBeLessThan(1e-9);
});

it('minimize finds the end of the Rosenbrock valley', () => {
  const rosenbrock = ([x, y], gradient) => {
    gradient.set([-400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)]);
    return 100 * (y - x * x) ** 2 + (1 - x) ** 2;
  };
  for (const x of minimize(rosenbrock, Float64Array.of(-1.2, 1), 200, 1e-14)) expect(x).toBeCloseTo(1, 4);
});

it.each([1, 2, 4])('splitFront agrees with comparing all pairs in %i objectives, ties included', (count) => {
  const rng = new Rng(count);
  const vectors = range(150).map(() => range(count).map(() => rng.below(6)));
  const expected = vectors.filter((vector) => !vectors.some((other) => dominates(other, vector)));
  expect(splitFront(vectors, (vector) => vector).front.toSorted()).toEqual(expected.toSorted());
});

it('frontSubset takes the knee of a front first, then what the knee leaves uncovered', () => {
  const front = [
    [0, 10],
    [1, 6],
    [2.9, 3.1],
    [3, 2.5],
    [3.1, 2.4],
    [10, 0],
  ];
  expect(frontSubset(front, (vector) => vector, 2)).toEqual([
    [3, 2.5],
    [1, 6],
  ]);
  expect(frontSubset(front, (vector) => vector, 9).toSorted()).toEqual(front.toSorted());
});
