export const EXIT = { succeeded: 0, failed: 1, badInput: 2 } as const;

/** An error that the user can put right. The command line prints its message without a stack. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** The signals that ask a command to stop in good order. */
export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
