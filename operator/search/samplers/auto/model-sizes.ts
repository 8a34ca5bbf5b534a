import type { Domain } from '../../space/domain.ts';

/** A fit costs about trials² × (parameters + 25). This much keeps a suggestion to some tens of milliseconds. */
const WORK = 80 ** 2 * 35;

/** How many trials each of several models fits its hyperparameters on, and how many it is then conditioned on. */
export function sizesFor({ dimensions }: Domain, models: number): { fitted: number; known: number } {
  const fitted = Math.floor(Math.sqrt(WORK / (models * (dimensions.length + 25))));
  return { fitted, known: 2 * fitted };
}
