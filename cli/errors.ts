export const EXIT = { succeeded: 0, failed: 1, badInput: 2 } as const;

/** Something that the user can put right. It is printed without a stack. */
export class InputError extends Error {
  override readonly name = 'InputError';
}
