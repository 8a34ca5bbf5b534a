/** Field types that several schemas share. A `crd` entry replaces what zod would emit, which Kubernetes refuses. */
import { z } from 'zod';
import { isRecord, type Json } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { DURATION_PATTERN } from './duration.ts';

function isJson(value: unknown): value is Json {
  if (Array.isArray(value)) return value.every(isJson);
  if (isRecord(value)) return Object.values(value).every(isJson);
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export const jsonValue = z
  .custom<Json>(isJson, 'must be a JSON value, and a number must be finite')
  .meta({ crd: { nullable: true, 'x-kubernetes-preserve-unknown-fields': true } });

export const jsonObject = z
  .custom<Record<string, Json>>((value) => isRecord(value) && isJson(value), 'must be a map of JSON values')
  .meta({ crd: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true, 'x-kubernetes-map-type': 'atomic' } });

const DURATION_LENGTH = 32;

export const duration = z
  .custom<string | number>(
    (value) =>
      typeof value === 'string'
        ? value.length <= DURATION_LENGTH && DURATION_PATTERN.test(value)
        : Number.isInteger(value) && Number(value) >= 1,
    'must be a duration such as 90s, 1h30m or 2d, or a whole number of seconds above 0',
  )
  .meta({
    crd: {
      'x-kubernetes-int-or-string': true,
      pattern: DURATION_PATTERN.source,
      maxLength: DURATION_LENGTH,
      minimum: 1,
    },
  });

export const metricName = z.string().min(1).max(LIMITS.metricName);

export const objectName = z
  .string()
  .max(LIMITS.jobName)
  .regex(
    /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/,
    'may hold only lower-case letters, digits, "-" and ".", and starts and ends with a letter or digit',
  );

export const timestamp = z.string().meta({ format: 'date-time' });
