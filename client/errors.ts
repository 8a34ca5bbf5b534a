import type { Details } from '../operator/api/schema/rule.ts';

export const EXIT = { succeeded: 0, failed: 1, badInput: 2 } as const;

/** An error that the user can put right. The command line prints its message without a stack. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** Adds a code and fields to an error whose message names a flag of the command line, or is otherwise not fit for Python. */
export function withDetails<E extends Error>(error: E, details: Details): E {
  return Object.assign(error, { details });
}

export function detailsOf(error: unknown): Details | undefined {
  return (error as { details?: Details }).details;
}

/** The signals that ask a command to stop in good order. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
