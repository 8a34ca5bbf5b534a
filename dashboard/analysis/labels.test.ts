import { expect, it } from 'vitest';
import { fittingTicks, shortened, wrapped } from './labels.ts';

it.each([
  [
    ['sgd', 'conjugate gradient'],
    ['sgd', 'conjugate…'],
  ],
  [
    ['gradient_boosting_a', 'gradient_boosting_b'],
    ['gra…ting_a', 'gra…ting_b'],
  ],
  [
    ['models/resnet50/weights.pt', 'models/resnet18/weights.pt'],
    ['mod…50/we…', 'mod…18/we…'],
  ],
])('keeps %j apart when it shortens them', (texts, expected) => {
  expect(texts.map((text) => shortened(text, texts, 10))).toEqual(expected);
});

it('breaks a name between its words, and within one only if it must', () => {
  expect(wrapped('classifier__min_samples_split', 13)).toEqual(['classifier__', 'min_samples_', 'split']);
  expect(wrapped('a'.repeat(20), 13)).toEqual(['a'.repeat(12), 'a'.repeat(8)]);
});

it('drops a number before it drops a label beyond the scale', () => {
  const ticks = [
    [0, '1e-5'],
    [0.5, '0.01'],
    [1, '10'],
    [-0.2, 'inactive'],
  ];
  expect(fittingTicks(ticks, 180).map(([, label]) => label)).toEqual(['inactive', '0.01', '10']);
});
