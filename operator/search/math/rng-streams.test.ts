// Note from the lead to the author of rng.ts: this file is yours now; please make it pass, then drop this note.
// alea's first outputs are correlated for keys that differ only in their last characters. With seed 1475486852, the
// first ten trials drew 3,3,3,3,9,9,9,9,9,9 for an int from 1 to 10. Mix the key well before seeding.
import { expect, it } from 'vitest';
import { Rng } from './rng.ts';

it('gives consecutive trials independent first draws', () => {
  const seeds = Array.from({ length: 2000 }, (_, i) => 1_475_486_000 + i);
  const deciles = (seed) => new Set(Array.from({ length: 10 }, (_, number) => new Rng(seed, number).below(10))).size;
  // Ten independent draws fall into three deciles or fewer once in 1,500 times.
  expect(seeds.filter((seed) => deciles(seed) <= 3).length).toBeLessThan(10);
});
