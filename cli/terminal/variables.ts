import { shellWord } from '../../client/display/shell.ts';
import { InputError } from '../../client/errors.ts';
import type { Params, Space } from '../../operator/api/space/space.ts';
import { activeValues, valueText } from '../../operator/api/space/values.ts';

/**
 * The parameters as shell assignments, such as `PARAM_MODEL_LR=0.1` for `model.lr`. The prefix keeps a parameter from
 * setting `PATH` or `BASH_ENV`.
 */
export function shellVariables(space: Space, params: Params): string {
  const owners = new Map<string, string>();
  const lines = activeValues(space, params).map(([parameter, value]) => {
    if (/\P{ASCII}/u.test(parameter.name)) {
      throw new InputError(`${parameter.name} cannot name a shell's variable, which must be ASCII: use args or json`);
    }
    const variable = `PARAM_${parameter.name.toUpperCase().replace(/\W/g, '_')}`;
    const other = owners.get(variable);
    if (other) throw new InputError(`${other} and ${parameter.name} would both be ${variable}: use args or json`);
    owners.set(variable, parameter.name);
    return `${variable}=${shellWord(valueText(parameter, value))}`;
  });
  return lines.join('\n');
}
