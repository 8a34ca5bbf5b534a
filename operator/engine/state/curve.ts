/** A trial's learning curve across its attempts. */
import type { Spec } from '../../api/spec/spec.ts';
import { runCount } from '../../api/spec/validation.ts';
import { hasVolume } from '../../api/spec/workspace.ts';
import type { Curve, Trial } from '../../api/status/status.ts';
import { mergeCurves } from '../../search/pruning/curve.ts';

/** Whether curves are read while trials run: for the pruner, or because a rerun may go on from a checkpoint. */
export function followsCurves(spec: Spec): boolean {
  return runCount(spec) === undefined && (spec.pruning !== undefined || hasVolume(spec.workspace));
}

/**
 * The stored points that remain valid beside the points `read` from the latest attempt. A rerun replaces every point
 * from its own first step on, wherever it resumes.
 */
export function earlierPoints({ curve = [], attempt }: Trial, read: Curve): Curve {
  return attempt ? curve.filter(([step]) => step < (read[0]?.[0] ?? Infinity)) : curve;
}

/** The stored curve, with what has been read from the log of the latest attempt. */
export function wholeCurve(trial: Trial, read: Curve): Curve {
  return mergeCurves(earlierPoints(trial, read), read);
}
