/**
 * Learns an objective with gradient-boosted trees (Friedman 2002). On a few dozen trials, a random forest gives nearly
 * all the credit to the strongest parameter; boosting goes on to fit what that one leaves.
 */
import { sum } from '../../operator/search/math/scalars.ts';
import { growTree, predict, type Example, type Tree } from './tree.ts';

export interface Model {
  /** The prediction of each fold's trees, up to a constant. The whole model's prediction is their mean. */
  predictions(features: readonly number[]): number[];
  /** The cross-validated R². */
  fit: number;
}

/** One series of trees is grown for each fold, without that fold. */
export const FOLDS = 5;
const ROUNDS = 60;
const RATE = 0.12;
/** The share of the training trials that each tree is grown on. */
const SUBSAMPLE = 0.6;
/** Deeper trees find interactions, and need more trials to tell them from noise. */
const depthFor = (trials: number): number => (trials < 50 ? 2 : trials < 200 ? 3 : 4);

/** Fits the model, and yields after each tree so that the caller can pause. */
export function* fitModel(
  examples: Example[],
  unordered: boolean[],
  random: () => number,
): Generator<undefined, Model> {
  const mean = sum(examples.map(({ target }) => target)) / examples.length;
  const series = Array.from({ length: FOLDS }, (): Tree[] => []);
  let error = 0;
  for (const [fold, trees] of series.entries()) {
    const residuals = examples.map(({ features, target }) => ({ features, target: target - mean }));
    const isHeldOut = (_: Example, index: number): boolean => index % FOLDS === fold;
    const training = residuals.filter((example, index) => !isHeldOut(example, index));
    for (let round = 0; round < ROUNDS; round++) {
      const seen = training.filter(() => random() < SUBSAMPLE);
      const tree = growTree(seen.length > 0 ? seen : training, unordered, random, depthFor(examples.length));
      for (const residual of residuals) residual.target -= RATE * predict(tree, residual.features);
      trees.push(tree);
      yield;
    }
    error += sum(residuals.filter(isHeldOut).map(({ target }) => target ** 2));
  }
  return {
    predictions: (features) =>
      series.map((trees) => RATE * trees.reduce<number>((total, tree) => total + predict(tree, features), 0)),
    fit: Math.max(0, 1 - error / sum(examples.map(({ target }) => (target - mean) ** 2))),
  };
}
