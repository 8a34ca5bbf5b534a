import type { Pruning } from '../../api/spec/algorithm.ts';
import type { Curve } from '../../api/status/status.ts';
import { rungsUpTo } from './rungs.ts';

export const CURVE_POINTS = 40;

/**
 * At most CURVE_POINTS points of a curve: the first, the last, those on which ASHA's rungs fall, and an even spread.
 * Thinning as the curve grows gives the same points as thinning it once at the end.
 */
export function thinCurve(curve: Curve, pruning?: Pruning): Curve {
  if (curve.length <= CURVE_POINTS) return curve;
  const rungs = pruning?.algorithm === 'asha' ? rungsUpTo(pruning, curve.at(-1)![0]) : [];
  const kept: { point: Curve[number]; isRung: boolean }[] = [];
  let passed = 0;
  for (const point of curve) {
    const before = passed;
    while (passed < rungs.length && rungs[passed]! <= point[0]) passed++;
    kept.push({ point, isRung: passed > before });
    if (kept.length <= CURVE_POINTS) continue;
    // Drops the point that leaves the smallest gap; the lowest rung if there is nothing else.
    let dropped = 1;
    let smallest = Infinity;
    for (let i = 1; i < CURVE_POINTS; i++) {
      const gap = kept[i + 1]!.point[0] - kept[i - 1]!.point[0];
      if (gap < smallest && !kept[i]!.isRung) [dropped, smallest] = [i, gap];
    }
    kept.splice(dropped, 1);
  }
  return kept.map(({ point }) => point);
}

/**
 * Joins the stored points with those just read, since a log that was rotated, or is being read again, may lack some.
 */
export function mergeCurves(stored: Curve, read: Curve): Curve {
  return [...new Map([...stored, ...read])].sort(([a], [b]) => a - b);
}

/** The first value reported at or after a step; undefined if the curve ends before it. */
export function valueFrom(curve: Curve, step: number): number | undefined {
  return (curve.at(-1)?.[0] ?? -Infinity) < step ? undefined : curve.find(([at]) => at >= step)?.[1];
}

/** The value at a step, on a straight line between its neighbours; undefined outside the curve. */
export function valueAt(curve: Curve, step: number): number | undefined {
  if ((curve.at(-1)?.[0] ?? -Infinity) < step) return undefined;
  const index = curve.findIndex(([at]) => at >= step);
  const before = curve[index - 1];
  const after = curve[index]!;
  if (after[0] === step) return after[1];
  if (!before) return undefined;
  const share = (step - before[0]) / (after[0] - before[0]);
  return before[1] === after[1] ? after[1] : before[1] * (1 - share) + after[1] * share;
}
