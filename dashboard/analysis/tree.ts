/** A regression tree with random cuts, the best of a few per feature (Geurts, Ernst and Wehenkel 2006). */

export interface Example {
  features: readonly number[];
  target: number;
}

interface Cut {
  feature: number;
  at: number;
  /** An unordered feature is cut into one value and the rest. */
  isUnordered: boolean;
}

export type Tree = number | (Cut & { left: Tree; right: Tree });

const CUTS_PER_FEATURE = 3;
const SMALLEST_LEAF = 2;

function goesLeft({ feature, at, isUnordered }: Cut, features: readonly number[]): boolean {
  const value = features[feature] ?? 0;
  return isUnordered ? value === at : value <= at;
}

/** How much a cut lowers the sum of squared errors. 0 if it would leave a side with too few examples. */
function gainOf(cut: Cut, examples: readonly Example[], mean: number): number {
  let count = 0;
  let sum = 0;
  for (const { features, target } of examples) {
    if (!goesLeft(cut, features)) continue;
    count++;
    sum += target - mean;
  }
  const rest = examples.length - count;
  return Math.min(count, rest) < SMALLEST_LEAF ? 0 : (sum * sum * examples.length) / (count * rest);
}

export function growTree(examples: Example[], unordered: boolean[], random: () => number, depth: number): Tree {
  const mean = examples.reduce((sum, { target }) => sum + target, 0) / examples.length;
  if (examples.length < 2 * SMALLEST_LEAF || depth === 0) return mean;
  let best: Cut | undefined;
  let bestGain = 1e-14;
  for (const [feature, isUnordered] of unordered.entries()) {
    const draw = (): number => examples[Math.floor(random() * examples.length)]?.features[feature] ?? 0;
    for (let i = 0; i < CUTS_PER_FEATURE; i++) {
      const cut = { feature, isUnordered, at: isUnordered ? draw() : (draw() + draw()) / 2 };
      const gain = gainOf(cut, examples, mean);
      if (gain > bestGain) [best, bestGain] = [cut, gain];
    }
  }
  if (!best) return mean;
  const left: Example[] = [];
  const right: Example[] = [];
  for (const example of examples) (goesLeft(best, example.features) ? left : right).push(example);
  const grow = (part: Example[]): Tree => growTree(part, unordered, random, depth - 1);
  return { feature: best.feature, at: best.at, isUnordered: best.isUnordered, left: grow(left), right: grow(right) };
}

export function predict(tree: Tree, features: readonly number[]): number {
  while (typeof tree !== 'number') tree = goesLeft(tree, features) ? tree.left : tree.right;
  return tree;
}
