/** Runs the examples locally, from a copy, with their own pinned requirements. */
import { execFile } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import type { Folder } from '../local/harness.ts';
import { exampleManifest, ROOT } from './manifests.ts';

const exec = promisify(execFile);

/** Examples whose pins agree share an environment, since Spark alone is 300 MB. */
const ENVIRONMENTS = { sklearn: ['mnist', 'save-model', 'model-families'], spark: ['spark-tree', 'spark-lightgbm'] };

/** The penguins' script is for Node, and their notebook needs what the other scikit-learn examples do. */
const SHARES_WITH = { penguins: 'mnist' };

async function variablesFor(example: string) {
  const [name, members] = Object.entries(ENVIRONMENTS).find(([, names]) => names.includes(example))!;
  const requirements = members.map((member) => join(ROOT, 'examples', member, 'requirements.txt'));
  requirements.push(join(ROOT, 'examples/requirements-notebooks.txt'));
  const venv = (await exec(join(ROOT, 'python/install.sh'), [name, ...requirements])).stdout.trim();
  if (name === 'spark') {
    await exec('java', ['-version']).catch(() =>
      exec(join(ROOT, 'scripts/apt-install.sh'), ['openjdk-17-jre-headless']),
    );
  }
  return {
    PATH: [join(venv, 'bin'), process.env.PATH].join(delimiter),
    MLFLOW_TRACKING_URI: undefined,
    SPARK_LOCAL_IP: '127.0.0.1',
    // A JVM that lives for seconds spends most of them in its optimising compiler.
    JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC',
  };
}

export async function openExample(folder: Folder, example: string) {
  const variables = await variablesFor(SHARES_WITH[example] ?? example);
  const filter = (path: string) => !/[/\\](model|\.parzen|\.venv)$/.test(path);
  for (const name of [example, 'penguins']) {
    cpSync(join(ROOT, 'examples', name), join(folder.path, name), { recursive: true, filter });
  }
  return {
    /** The status and the summary of a manifest that succeeds, with no failed trial, under the given changes. */
    async run(file: string, spec: object, env = {}) {
      const manifest = folder.write(join(example, file), exampleManifest(join(example, file), spec));
      const { code, stdout, stderr } = await folder.start(['run', manifest, '-o', 'json'], { ...variables, ...env })
        .done;
      expect(code, stderr).toBe(0);
      const { status } = JSON.parse(stdout);
      expect(status.counts.failed, stderr).toBe(0);
      return { status, stderr };
    },

    /** Executes a notebook with this many trials. Returns what it printed and showed, and the value of an expression. */
    async notebook(file: string, trials: number, expression: string, env = {}) {
      const path = join(folder.path, example, file);
      const notebook = JSON.parse(readFileSync(path, 'utf8').replace(/TRIALS = \d+/, `TRIALS = ${trials}`));
      const source = `import json; print(json.dumps(${expression}))`;
      notebook.cells.push({ ...notebook.cells.at(-1), id: 'check', source });
      folder.write(join(example, file), JSON.stringify(notebook));
      await this.python(['-m', 'jupyter', 'execute', '--inplace', file], env);
      const outputs = JSON.parse(readFileSync(path, 'utf8')).cells.flatMap((cell) => cell.outputs ?? []);
      return {
        value: JSON.parse(outputs.pop().text.join('')),
        printed: outputs.flatMap(({ text = [] }) => text).join(''),
        shown: outputs.flatMap(({ data = {} }) => Object.keys(data)),
      };
    },

    async python(args: string[], env = {}) {
      const options = { cwd: join(folder.path, example), env: { ...process.env, ...variables, ...env } };
      return (await exec('python', args, options)).stdout;
    },
  };
}
