import { QUOTA_EXCEEDED, Refusal } from '../../engine/backend.ts';
import { ApiError, hasCode } from '../../kube/transport.ts';

export const ADMISSION_DENIED = 'AdmissionDenied';

/**
 * Turns an API error that a user can do something about into a `Refusal` with the server's message. Returns any other
 * error as it is.
 */
export function asRefusal(error: unknown, reasonIfInvalid = 'InvalidPod'): unknown {
  if (!(error instanceof ApiError) || hasCode(error, 401, 409, 429, 503, 504)) return error;
  if (/exceeded quota|failed quota|status unknown for quota/.test(error.message))
    return new Refusal(QUOTA_EXCEEDED, error.message);
  const isInvalid = hasCode(error, 400, 422) && !/admission ?(webhook|policy)/i.test(error.message);
  return new Refusal(isInvalid ? reasonIfInvalid : ADMISSION_DENIED, error.message);
}

/** Returns the `Refusal` that an error stands for, and throws any other error again. */
export function refusalOrThrow(error: unknown): Refusal {
  const refusal = asRefusal(error);
  if (refusal instanceof Refusal) return refusal;
  throw error;
}
