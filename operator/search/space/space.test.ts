import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { valueProblem } from '../../api/space/values.ts';
import { Study } from '../study.ts';
import { Domain } from './domain.ts';
import { spaceSize } from './size.ts';

const range = (count) => Array.from({ length: count }, (_, i) => i);
const flag = (name, when?) => ({ name, type: 'choice', values: [true, false], when });

function walk(space) {
  const domain = new Domain(space);
  const points = [];
  for (let point = domain.first(); point; point = domain.after(point)) points.push(domain.decode(point));
  return points;
}

/** The values at evenly spaced quantiles of a parameter's prior. */
function draws(parameter, count = 6000) {
  const [dimension] = new Domain([{ name: 'x', ...parameter }]).dimensions;
  return range(count).map((i) => dimension.valueOf(dimension.draw((i + 0.5) / count)));
}

const share = (values, test) => values.filter(test).length / values.length;

describe('steps', () => {
  it.each([
    [{ type: 'float', min: 0, max: 0.5, step: 0.1 }, [0, 0.1, 0.2, 0.3, 0.4, 0.5]],
    [{ type: 'float', min: 0.1, max: 0.7, step: 0.2 }, [0.1, 0.3, 0.5, 0.7]],
    [{ type: 'float', min: -0.3, max: 0.29, step: 0.15 }, [-0.3, -0.15, 0, 0.15]],
    [{ type: 'float', min: 1e-30, max: 3e-30, step: 1e-30 }, [1e-30, 2e-30, 3e-30]],
    [{ type: 'float', min: 1e9 + 0.1, max: 1e9 + 0.3, step: 0.1 }, [1000000000.1, 1000000000.2, 1000000000.3]],
    [{ type: 'float', min: 0, max: 1, step: 5 }, [0]],
    [{ type: 'float', min: 2, max: 2 }, [2]],
    [{ type: 'int', min: 2 ** 53 - 3, max: 2 ** 53 - 1 }, [2 ** 53 - 3, 2 ** 53 - 2, 2 ** 53 - 1]],
    [{ type: 'int', max: 3, mean: 2, stddev: 1, log: true }, [1, 2, 3]],
  ])('%j has exactly the values %j', (parameter, values) => {
    const space = [{ name: 'x', ...parameter }];
    expect(walk(space).map(({ x }) => x)).toEqual(values);
    expect(spaceSize(space)).toBe(values.length);
  });
});

describe('priors', () => {
  it('make every integer equally likely, ends included', () => {
    const values = draws({ type: 'int', min: 1, max: 4 });
    for (const n of [1, 2, 3, 4]) expect(share(values, (x) => x === n)).toBeCloseTo(0.25, 3);
  });

  it('give each decade of a log scale the same share', () => {
    expect(share(draws({ type: 'float', min: 1e-4, max: 1, log: true }), (x) => x < 1e-3)).toBeCloseTo(0.25, 3);
  });

  it('follow a normal, a truncated normal and a log-normal distribution', () => {
    expect(share(draws({ type: 'float', mean: 5, stddev: 2 }), (x) => x < 7)).toBeCloseTo(0.8413, 3);
    expect(share(draws({ type: 'float', mean: 5, stddev: 2, min: 5 }), (x) => x < 7)).toBeCloseTo(0.6827, 3);
    expect(share(draws({ type: 'float', mean: 0.01, stddev: 1, log: true }), (x) => x < 0.01 * Math.E)).toBeCloseTo(
      0.8413,
      3,
    );
  });

  it('follow weights', () => {
    const values = draws({ type: 'choice', values: [30, 10, 20], weights: [3, 0, 1] });
    expect([30, 10, 20].map((n) => share(values, (x) => x === n))).toEqual([0.75, 0, 0.25]);
  });
});

it('numbers in a choice are neighbours by size, not as listed', () => {
  const [dimension] = new Domain([{ name: 'x', type: 'choice', values: [64, 16, 32] }]).dimensions;
  expect([0, 0.5, 1].map((position) => dimension.valueOf(dimension.codeAt(position)))).toEqual([16, 32, 64]);
});

it('any valid number gives finite values inside its bounds and on its steps', async () => {
  const number = fc.oneof(
    fc.integer({ min: -20, max: 20 }),
    fc
      .tuple(
        fc.integer({ min: -999, max: 999 }),
        fc.oneof(fc.integer({ min: -6, max: 14 }), fc.integer({ min: -100, max: 100 })),
      )
      .map(([digits, power]) => Number(`${digits}e${power}`)),
  );
  const positive = number.map((x) => Math.abs(x) || 1);
  const parameters = fc.record(
    {
      type: fc.constantFrom('float', 'int'),
      min: number,
      max: number,
      log: fc.boolean(),
      step: positive,
      prior: fc.record({ mean: number, stddev: positive }),
    },
    { requiredKeys: ['type'] },
  );
  const property = fc.property(parameters, ({ prior, ...fields }) => {
    const parameter = { name: 'x', ...fields, ...prior };
    let study;
    try {
      study = new Study({ space: [parameter], algorithm: 'tpe', seed: 1, maxTrials: 12 });
    } catch (error) {
      fc.pre(error.name !== 'InvalidSpecError');
      throw error;
    }
    for (let trial = study.ask(); trial; trial = study.ask()) {
      expect(Number.isFinite(trial.params.x)).toBe(true);
      expect(valueProblem(parameter, trial.params.x)).toBeUndefined();
      study.tell(trial.number, trial.params.x);
    }
  });
  const widest = { type: 'float', min: -Number.MAX_VALUE, max: Number.MAX_VALUE };
  await fc.assert(property, { seed: 1, numRuns: 600, examples: [[widest]] });
});

describe('spaceSize', () => {
  it('equals the length of the walk, under any conditions and weights', async () => {
    const subset = fc.uniqueArray(fc.nat(2), { minLength: 1 });
    const parameter = fc.record({ banned: fc.nat(6), parents: fc.array(fc.tuple(fc.nat(), subset), { maxLength: 2 }) });
    const property = fc.property(fc.array(parameter, { minLength: 1, maxLength: 6 }), (parameters) => {
      const space = parameters.map(({ banned, parents }, i) => ({
        name: `p${i}`,
        type: 'choice',
        values: [0, 1, 2],
        weights: [0, 1, 2].map((value) => Number(value !== banned)),
        when: Object.fromEntries(i === 0 ? [] : parents.map(([parent, values]) => [`p${parent % i}`, values])),
      }));
      const points = walk(space);
      expect(spaceSize(space)).toBe(points.length);
      expect(new Set(points.map((point) => JSON.stringify(point))).size).toBe(points.length);
    });
    await fc.assert(property, { seed: 1 });
  });

  it('is infinite only if a continuous or unbounded parameter can be active', () => {
    const child = { name: 'x', type: 'float', min: 0, max: 1, when: { on: [true] } };
    expect(spaceSize([flag('on'), child])).toBe(Infinity);
    expect(spaceSize([{ ...flag('on'), weights: [0, 1] }, child])).toBe(1);
    expect(spaceSize([{ name: 'n', type: 'int', mean: 0, stddev: 1 }])).toBe(Infinity);
  });

  it('counts huge spaces without expanding them', () => {
    const switched = [
      ...range(128).map((i) => flag(`on${i}`)),
      ...range(128).map((i) => flag(`x${i}`, { [`on${i}`]: [true] })),
    ];
    expect(spaceSize(switched) / 3 ** 128).toBeCloseTo(1, 9);
    expect(spaceSize(range(256).map((i) => flag(`p${i}`, i ? { [`p${i - 1}`]: [true] } : {})))).toBe(257);
  });

  it('settles for an upper bound on a tangle of conditions', () => {
    const parentsOf = (i) =>
      Object.fromEntries([1, 7, 31].map((stride) => [`on${(i * stride + stride) % 128}`, [true]]));
    const size = spaceSize([
      ...range(128).map((i) => flag(`on${i}`)),
      ...range(128).map((i) => flag(`x${i}`, parentsOf(i))),
    ]);
    expect(size).toBeGreaterThan(2 ** 128);
    expect(size).toBeLessThanOrEqual(2 ** 256);
  });
});
