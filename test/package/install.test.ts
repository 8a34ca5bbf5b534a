/** The package as users get it: installed outside the checkout, on the oldest Node that it supports and on the pinned one. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

const ROOT = resolve(import.meta.dirname, '../..');
const work = mkdtempSync(join(tmpdir(), 'parzen-package-'));
const NODES = { 20: join(work, 'node-20/node_modules/.bin'), 24: dirname(process.execPath) };
/** What `npm run` adds must not help. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local|config_prefix)/.test(name)),
);
const outsidePath = env.PATH.split(':')
  .filter((folder) => !folder.startsWith(ROOT))
  .join(':');

function project(name: string, node: number) {
  const cwd = join(work, name);
  mkdirSync(cwd);
  writeFileSync(
    join(cwd, 'package.json'),
    JSON.stringify({ type: 'module', private: true, allowScripts: { node: true, parzen: true } }),
  );
  const PATH = [join(cwd, 'node_modules/.bin'), NODES[node], outsidePath].join(':');
  return {
    cwd,
    run: (program: string, ...args: string[]) => promisify(execFile)(program, args, { cwd, env: { ...env, PATH } }),
  };
}

beforeAll(async () => {
  await project('node-20', 24).run('npm', 'install', 'node@20');
  await promisify(execFile)('npm', ['pack', '--pack-destination', work], { cwd: ROOT });
});
afterAll(() => rmSync(work, { recursive: true, force: true }));

const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

describe.each([
  ['npm pack', 20, join(work, `parzen-${version}.tgz`)],
  ['npm pack', 24, join(work, `parzen-${version}.tgz`)],
  ['a git URL', 20, `git+file://${ROOT}`],
])('installed from %s on Node %i', (source, node, specifier) => {
  const { cwd, run } = project(`${source.replaceAll(' ', '-')}-${node}`, node);
  beforeAll(() => run('npm', 'install', specifier));

  it('tunes an example, and draws it', async () => {
    expect((await run('node', '--version')).stdout).toMatch(`v${node}.`);
    const { stdout } = await run('parzen', 'run', 'node_modules/parzen/examples/penguins/job.yaml', '-o', 'json');
    const { best } = JSON.parse(stdout).status;
    expect(best.value).toBeLessThan(0.1);
    await run('kubectl-parzen', 'report', 'penguins', '-o', 'report.html');
    expect(readFileSync(join(cwd, 'report.html'), 'utf8')).toContain(String(best.value));
  });

  it('can be imported, with its types, and loads no Kubernetes code', async () => {
    const program = `import { Study } from 'parzen';
import { params } from 'parzen/trial';
const study = new Study({ space: [{ name: 'x', type: 'int', min: 3, max: 3 }], seed: 1 });
const trial = study.ask();
if (trial) study.tell(trial.number, { loss: 1 });
// @ts-expect-error -- the types must be real ones
export const wrong = () => new Study({ space: 1 });
export const seen = JSON.stringify([trial?.params, typeof params]);`;
    writeFileSync(join(cwd, 'use.ts'), program);
    await run(join(ROOT, 'node_modules/.bin/tsc'), '--strict', '--module', 'nodenext', 'use.ts');
    await run('mv', 'node_modules/@kubernetes', 'hidden');
    const { stdout } = await run('node', '-e', "import('./use.js').then(({ seen }) => console.log(seen))");
    await run('mv', 'hidden', 'node_modules/@kubernetes');
    expect(stdout).toBe('[{"x":3},"function"]\n');
  });

  it('says in one line what a command that reaches a cluster lacks', async () => {
    const { stderr } = await run('parzen', 'trials', 'job', '--kubeconfig', 'missing').catch((error) => error);
    expect(stderr).toMatch(node === 20 ? /^parzen: .*Node 22.*\n$/ : /^parzen: .*kubeconfig.*\n$/);
  });
});
