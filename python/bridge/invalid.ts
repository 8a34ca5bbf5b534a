import { InputError, withDetails } from '../../client/errors.ts';
import { formatProblem, type Problem } from '../../operator/api/schema/rule.ts';

/** `Invalid` is for a manifest that breaks a rule, and `InvalidEdit` for one that the stored job cannot be changed to. */
export function invalid(code: 'Invalid' | 'InvalidEdit', problems: readonly Problem[]): InputError {
  return withDetails(new InputError(problems.map(formatProblem).join('\n')), { code, problems });
}
