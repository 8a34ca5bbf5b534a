import { expect, it } from 'vitest';
import references from '../math/references.json' with { type: 'json' };
import { Rng } from '../math/rng.ts';
import { fitHyperparameters, fitProcess } from './fit.ts';
import { Likelihood } from './likelihood.ts';
import { GaussianProcess } from './process.ts';

const { inputs, targets, queries, means, deviations, scales, variance, noise, logLikelihood } =
  references.gaussianProcess;
const samplesOf = (points, values) => points.map((input, i) => ({ input, target: values[i] }));
const samples = samplesOf(inputs, targets);
const settings = {
  relevances: Float64Array.from(scales, (scale) => scale ** -2),
  skews: Float64Array.of(1, 1, 1),
  joint: variance,
  additive: 0,
  noise,
};

it('predicts as scikit-learn does', () => {
  const process = new GaussianProcess(settings, inputs.length);
  for (const sample of samples) process.observe(sample);
  queries.forEach((query, i) => {
    expect(process.mean(query)).toBeCloseTo(means[i], 9);
    expect(process.predict(query).mean).toBeCloseTo(means[i], 9);
    expect(Math.sqrt(process.predict(query).variance)).toBeCloseTo(deviations[i], 9);
  });
});

it("has scikit-learn's likelihood", () => {
  expect(-new Likelihood(samples).evaluate(settings, new Float64Array(9))).toBeCloseTo(logLikelihood, 9);
});

const labelled = inputs.map(([a, b], i) => ({
  input: [a, i % 3 ? b : -1, -2 - (i % 2)],
  target: targets[i],
  extraNoise: i % 4 ? 0 : 0.3,
}));
const logs = [1.5, 0.2, -1, 0.7, -0.5, 0.4, 0.3, -0.8, -3];
const settingsAt = (point) => {
  const [a, b, c, d, e, f, joint, additive, noise] = point.map(Math.exp);
  return {
    relevances: Float64Array.of(a, b, c),
    skews: Float64Array.of(d, e, f),
    joint,
    additive,
    noise,
    hasShape: true,
  };
};

it('has the gradient that finite differences give, with labels, skews and the additive part', () => {
  const likelihood = new Likelihood(labelled);
  const at = (point) => likelihood.evaluate(settingsAt(point), new Float64Array(9));
  const gradient = new Float64Array(9);
  likelihood.evaluate(settingsAt(logs), gradient);
  logs.forEach((x, i) =>
    expect(gradient[i]).toBeCloseTo((at(logs.with(i, x + 1e-5)) - at(logs.with(i, x - 1e-5))) / 2e-5, 6),
  );
});

it('fits the same kernel that it predicts with', () => {
  const process = new GaussianProcess(settingsAt(logs), labelled.length);
  let misfit = 0;
  for (const sample of labelled) {
    const { mean, variance } = process.predict(sample.input);
    const total = variance + process.settings.noise + sample.extraNoise;
    misfit += 0.5 * ((sample.target - mean) ** 2 / total + Math.log(2 * Math.PI * total));
    process.observe(sample);
  }
  expect(new Likelihood(labelled).evaluate(settingsAt(logs), new Float64Array(9))).toBeCloseTo(misfit, 9);
});

it('learns which parameter matters, and how noisy the results are', () => {
  const rng = new Rng(1);
  const points = Array.from({ length: 60 }, () => [rng.uniform(), rng.uniform(), rng.uniform()]);
  const { relevances, noise } = fitHyperparameters(
    points.map((input) => ({ input, target: 1.3 * Math.sin(7 * input[1]) + 0.3 * rng.normal() })),
  );
  expect(relevances[1]).toBeGreaterThan(10 * Math.max(relevances[0], relevances[2]));
  expect(Math.sqrt(noise)).toBeCloseTo(0.3, 0.7);
});

it('stretches the end of a range at which a parameter acts', () => {
  const rng = new Rng(2);
  const points = Array.from({ length: 50 }, () => [rng.uniform(), rng.uniform()]);
  const wave = (x) => Math.sin(8 * x ** 5);
  const { skews } = fitHyperparameters(points.map((input) => ({ input, target: wave(input[0]) + wave(1 - input[1]) })));
  expect(skews[0]).toBeGreaterThan(2);
  expect(skews[1]).toBeLessThan(0.5);
});

it.each([
  ['a single observation', [[0.5]], [1], 1],
  ['equal targets', [[0.1], [0.5], [0.9]], [0, 0, 0], 0],
  ['a singular kernel matrix', Array(30).fill([0.5]), Array(30).fill(1), 1],
  ['one point with two results', [[0.5], [0.5]], [-1, 1], 0],
])('copes with %s', (_, points, values, expected) => {
  const process = fitProcess(samplesOf(points, values), 100);
  expect(process.predict([0.5]).mean).toBeCloseTo(expected, 1);
  expect(process.predict([0]).variance).toBeGreaterThan(process.predict([0.5]).variance);
});

it('has a positive semidefinite kernel where a parameter is sometimes inactive', () => {
  const points = [-1, 0, 0.25, 0.5, 0.75, 1];
  const smooth = { relevances: Float64Array.of(0.05), skews: Float64Array.of(3), joint: 1, additive: 1, noise: 1e-9 };
  const process = new GaussianProcess(smooth, points.length);
  for (const x of points.slice(1)) process.observe({ input: [x], target: 0 });
  expect(process.predict([-1]).variance).toBeGreaterThan(0.01);
});
