import { expect, it } from 'vitest';
import { brushesIn, brushesText, brushInWords, brushOf, intervalOf, withinBrushes } from './brush.ts';
import { studyOf } from './study.ts';

const space = [
  { name: 'kernel', type: 'choice', values: ['linear', 'inactive', 'rbf'] },
  { name: 'gamma', type: 'float', min: 0.001, max: 10, log: true, when: { kernel: ['rbf'] } },
];
const trials = [
  ...[1, 2, 3, 4, 5, 1e9].map((loss, i) => ({
    params: { kernel: 'rbf', gamma: 10 ** (Math.min(i, 4) - 3) },
    metrics: { loss },
  })),
  { params: { kernel: 'linear' }, metrics: { loss: 3 } },
  { params: { kernel: 'inactive' }, state: 'Failed' },
].map((trial, number) => ({ number, state: 'Succeeded', ...trial }));
const axesOf = (choice = {}) => {
  const { parameters, metric } = studyOf({ space, objectives: [{ metric: 'loss' }] }, trials, 0, choice);
  return { kernel: parameters[0], gamma: parameters[1], loss: metric };
};
const selected = (axis, brush) =>
  withinBrushes(trials, [axis], new Map([[axis.key, brush]])).map(({ number }) => number);

it.each([
  ['gamma', [0.25, 0.6], '0.01 to 0.251', [1, 2]],
  ['gamma', [-0.25, -0.1], 'inactive', [6, 7]],
  ['gamma', [-0.25, 0.1], '9.9e-4 to 0.00251, inactive', [0, 6, 7]],
  ['kernel', [0.1, 0.6], 'linear, inactive', [6, 7]],
  ['loss', [0.6, 1.05], '3.4 to 5.004', [3, 4]],
  ['loss', [1.05, 1.15], 'from 5.004', [5]],
  ['loss', [1.15, 1.24], 'failed', [7]],
])('reads a drag on %s over %j as "%s"', (name, interval, words, numbers) => {
  const axis = axesOf()[name];
  const brush = brushesIn(brushesText(new Map([[axis.key, brushOf(axis, interval)]]))).get(axis.key);
  expect([brushInWords(brush), selected(axis, brush)]).toEqual([words, numbers]);
  const [from, to] = intervalOf(axis, brush);
  for (const number of numbers) expect(axis.positionOf(trials[number])).toSatisfy((at) => at >= from && at <= to);
});

it('selects the same trials on another scale, and is drawn around them there', () => {
  const brush = brushOf(axesOf().loss, [0.1, 0.6]);
  const { loss } = axesOf({ isLog: true, showsOutliers: true });
  const [from, to] = intervalOf(loss, brush);
  const drawn = trials.filter((trial) => loss.positionOf(trial) >= from && loss.positionOf(trial) <= to);
  expect([selected(loss, brush), drawn.map(({ number }) => number)]).toEqual([
    [1, 2, 6],
    [1, 2, 6],
  ]);
});

it('makes no brush of a drag between two options', () => {
  expect(brushOf(axesOf().kernel, [0.2, 0.4])).toBeUndefined();
});

it.each(['{"a":', 'null', '{"a":1}', '{"a":{"range":[1]}}', '{"a":{"range":["1",2]}}', '{"a":{"slots":[1]}}'])(
  'refuses the brushes %s',
  (text) => {
    expect(brushesIn(text)).toBeUndefined();
  },
);
