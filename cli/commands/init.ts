import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { DEFAULT_MANIFEST } from '../../client/defaults.ts';
import { shellWord } from '../../client/display/shell.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { interpreterOf, starter, type Script } from '../../client/manifest/starter.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { writeOutput } from '../write-file.ts';

function readScript(path: string, shownAs: string): Script | undefined {
  try {
    return { path: shownAs, source: readFileSync(path, 'utf8') };
  } catch {
    return undefined;
  }
}

/** The script that a folder's manifest is most likely for: its only Python file, or else `train.py` or `main.py`. */
function scriptIn(folder: string): Script | undefined {
  const names = existsSync(join(folder, '/')) ? readdirSync(folder).filter((name) => name.endsWith('.py')) : [];
  const name = names.length === 1 ? names[0] : ['train.py', 'main.py'].find((usual) => names.includes(usual));
  return name === undefined ? undefined : readScript(join(folder, name), name);
}

/** `parzen init`. The job is named after the manifest, or after the script if that is given in its place. */
export function init(given: string): number {
  const isScript = interpreterOf(given) !== undefined;
  const [file, script] = isScript ? [DEFAULT_MANIFEST, readScript(given, given)] : [given, scriptIn(dirname(given))];
  if (isScript && !script) throw new InputError(`cannot read the script ${given}: check its path`);
  const words = basename(given, extname(given))
    .toLowerCase()
    .slice(0, LIMITS.jobName)
    .match(/[a-z0-9]+/g);
  const name = words?.join('-') ?? 'job';
  writeOutput(file, starter(name === 'job' ? 'my-job' : name, script, isScript), 'wx');
  const next = isScript ? "Put the script's parameters under space, then try" : 'Try';
  if (file !== '-') console.log(`Wrote ${file}. ${next} it with: parzen run ${shellWord(file)}`);
  return EXIT.succeeded;
}
