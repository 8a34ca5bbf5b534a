/** Follows a page of the manual as a reader would: its blocks become the cells of a notebook, which Jupyter runs. */
import { execFile } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import type { Folder } from '../local/harness.ts';
import { blocksOf } from '../support/pages.ts';

const exec = promisify(execFile);

interface Options {
  /** Texts to replace wherever they stand, such as a budget, or an image that the test cluster cannot pull. */
  edits?: Record<string, string>;
  /** An earlier page, whose files this one uses. */
  after?: string;
  /** A folder to put first on the PATH. */
  bin?: string;
  env?: Record<string, string>;
}

export async function manualEnvironment() {
  return (await exec('python/install.sh', ['manual', 'test/manual/requirements.txt'])).stdout.trim();
}

function patched(text: string, diff: string) {
  const without = (sign: string) => diff.replace(new RegExp(`^[${sign}].*\n`, 'gm'), '').replace(/^./gm, '');
  if (!text.includes(without('+'))) throw new Error(`this does not apply:\n${diff}`);
  return text.replace(without('+'), () => without('-'));
}

function cellsOf(page: string, after?: string) {
  const files = new Map();
  const blocks = [...(after ? blocksOf(after).filter(({ file }) => file) : []), ...blocksOf(page)];
  const saved = [];
  const cells = [];
  for (const { language, file, code } of blocks) {
    // The examples' files are there from the start, wherever the page shows them.
    if (file?.startsWith('examples/')) saved.push(`%%writefile ${file}\n${readFileSync(file, 'utf8')}`);
    else if (file) {
      files.set(file, language === 'diff' ? patched(files.get(file), code) : code);
      cells.push(`%%writefile ${file}\n${files.get(file)}`);
    } else if (language === 'sh') cells.push(`%%bash\nset -euo pipefail\nexec 2>&1\n${code}`);
    else if (language === 'python') cells.push(code);
  }
  return [...saved, ...cells];
}

/** Resolves to all that the page printed and showed. Rejects if any step fails. */
export async function follow(folder: Folder, page: string, { edits = {}, after, bin, env }: Options = {}) {
  let sources = cellsOf(page, after);
  for (const [from, to] of Object.entries(edits)) {
    if (!sources.some((source) => source.includes(from))) throw new Error(`${page} no longer holds ${from}`);
    sources = sources.map((source) => source.replaceAll(from, () => to));
  }
  const cell = { cell_type: 'code', metadata: {}, outputs: [], execution_count: null };
  const cells = sources.map((source, i) => ({ ...cell, id: `cell-${i}`, source }));
  const notebook = join(
    folder.path,
    folder.write('.page.ipynb', { cells, metadata: {}, nbformat: 4, nbformat_minor: 5 }),
  );
  folder.write('.gitignore', '.page.ipynb\n');
  for (const example of ['checkpoints', 'torchrun']) {
    cpSync(join('examples', example), join(folder.path, 'examples', example), { recursive: true });
  }
  const venv = join(await manualEnvironment(), 'bin');
  const PATH = [bin, venv, process.env.PATH].filter(Boolean).join(delimiter);
  const args = ['-m', 'jupyter', 'execute', '--inplace', '--allow-errors', notebook];
  await exec(join(venv, 'python'), args, { cwd: folder.path, env: { ...process.env, ...env, PATH } });
  const outputs = JSON.parse(readFileSync(notebook, 'utf8')).cells.flatMap((each) => each.outputs);
  const printed = outputs.flatMap(({ text, data, evalue }) => text ?? data?.['text/plain'] ?? evalue ?? []).join('');
  if (outputs.some(({ output_type }) => output_type === 'error')) throw new Error(`${page} failed:\n${printed}`);
  return printed;
}
