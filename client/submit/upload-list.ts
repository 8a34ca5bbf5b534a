/** Which files of a folder are uploaded: all that git would not ignore. */
import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { DEFAULT_STATE_DIR } from '../defaults.ts';
import { InputError } from '../errors.ts';

const NEVER_UPLOADED = ['.git', DEFAULT_STATE_DIR];

interface Rules {
  folder: string;
  patterns: Ignore;
}

function rulesIn(folder: string, file = '.gitignore'): Rules[] {
  const path = join(folder, file);
  if (!existsSync(path)) return [];
  const bytes = readFileSync(path);
  // PowerShell writes UTF-16. git cannot read such a file, but its author still means the files in it to be left out.
  const text = new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes);
  return [{ folder, patterns: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) }];
}

/**
 * Whether a path is ignored. `rules` are ordered from the innermost folder outwards, and the first that match decide.
 */
function isIgnored(path: string, isFolder: boolean, rules: Rules[]): boolean {
  for (const { folder, patterns } of rules) {
    const { ignored, unignored } = patterns.test(relative(folder, path) + (isFolder ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}

/**
 * The ignore rules of the git repository around a folder, without any ignore file that would exclude the folder itself.
 */
function outerRules(folder: string): Rules[] {
  const rules: Rules[] = [];
  for (let at = folder; ; at = dirname(at)) {
    if (at !== folder) rules.push(...rulesIn(at));
    if (existsSync(join(at, '.git'))) {
      rules.push(...rulesIn(at, '.git/info/exclude'));
      return rules.filter((each) => each.folder === folder || !isIgnored(folder, true, [each]));
    }
    if (at === dirname(at)) return [];
  }
}

/**
 * Lists the paths under a folder that are not ignored. Links are followed, since their targets would be missing in a
 * pod. `above` holds the real paths of the enclosing folders, to stop a cycle of links.
 */
function walk(folder: string, outer: Rules[], above: string[]): string[] {
  const rules = [...rulesIn(folder), ...outer];
  const real = realpathSync(folder);
  if (above.includes(real)) return [];
  return readdirSync(folder)
    .sort()
    .flatMap((name) => {
      const path = join(folder, name);
      const stats = existsSync(path) ? statSync(path) : undefined;
      if (!stats || NEVER_UPLOADED.includes(name) || isIgnored(path, stats.isDirectory(), rules)) return [];
      return stats.isDirectory() ? [path, ...walk(path, rules, [...above, real])] : stats.isFile() ? path : [];
    });
}

/** Lists every path in a folder, ignoring nothing. It is for a folder that was assembled only to be uploaded. */
export function allPaths(folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
}

/** Lists the files and folders to upload, by their paths within the folder `given`. */
export function uploadList(given: string): string[] {
  const folder = resolve(given);
  if (!existsSync(folder) || !statSync(folder).isDirectory())
    throw new InputError(`--upload: ${given} is no folder: give the one that holds your script`);
  const paths = walk(folder, outerRules(folder), []).map((path) => relative(folder, path));
  if (paths.length === 0) throw new InputError(`--upload: ${given} holds nothing that .gitignore lets through`);
  return paths;
}
