/**
 * `npm run bench:move`: moves a job of 100,000 trials from a laptop through two namespaces and back, with only the edit
 * role, and runs one more trial in each place. It prints each command's time and peak memory.
 */
import { execFileSync } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { readExport } from '../client/export/export-file.ts';
import { importLocally } from '../client/export/import-locally.ts';
import { API_VERSION } from '../operator/api/job.ts';
import { LIMITS } from '../operator/api/limits.ts';
import { specSchema } from '../operator/api/spec/spec.ts';
import { INITIAL_STATUS, isoTime, type Trial } from '../operator/api/status/status.ts';
import { printHardware } from './figures.ts';
import { BenchNamespace } from './namespace.ts';

const PARZEN = join(import.meta.dirname, '../dist/cli/main.js');
const PRINT_PEAK = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';
/** The trials that the job starts with. Each of the three places adds one. */
const FIRST = LIMITS.trials - 3;
const SPEC = {
  space: ['a', 'b', 'c'].map((name) => ({ name, type: 'float', min: 0, max: 1 })),
  trial: { image: 'local/busybox:latest', imagePullPolicy: 'Never', command: ['echo', 'loss=$(params.a)'] },
};

const root = mkdtempSync(join(tmpdir(), 'parzen-bench-'));
const run = (program: string, ...args: string[]): string =>
  execFileSync(program, args, { cwd: root, encoding: 'utf8', stdio: 'pipe' });

function measure(label: string, ...args: string[]): void {
  const began = performance.now();
  const printed = run(process.execPath, '--import', PRINT_PEAK, PARZEN, ...args);
  const mebibytes = Number(printed.trimEnd().split('\n').at(-1)) / 1024;
  console.log(`| ${label} | ${((performance.now() - began) / 1000).toFixed(1)} s | ${mebibytes.toFixed(0)} MiB |`);
}

function written(file: string, content: object): string {
  writeFileSync(join(root, file), JSON.stringify(content));
  return file;
}

function manifest(maxTrials: number): string {
  const job = { apiVersion: API_VERSION, kind: 'TuningJob', metadata: { name: 'large' } };
  return written('job.json', { ...job, spec: { ...SPEC, maxTrials } });
}

/** The flags that make a command act in this namespace, as a user who has only the edit role there. */
function asEditorIn({ name }: BenchNamespace): string[] {
  run('kubectl', 'create', 'rolebinding', 'editor', '--clusterrole=edit', '--user=editor', '-n', name);
  const config = JSON.parse(run('kubectl', 'config', 'view', '--flatten', '-o', 'json')) as {
    users: { user: { as?: string } }[];
  };
  for (const { user } of config.users) user.as = 'editor';
  return ['--kubeconfig', written('kubeconfig', config), '-n', name];
}

/** Writes the job into the state folder `laptop`, to spare the trials' processes. Returns its trials. */
function writeJob(): Trial[] {
  const time = (seconds: number): string => isoTime(Date.UTC(2020, 0, 1, 0, 0, seconds));
  const trials = Array.from({ length: FIRST }, (_, number): Trial => {
    const params = { a: Math.random(), b: Math.random(), c: Math.random() };
    const times = { createTime: time(number), startTime: time(number), endTime: time(number + 1) };
    return { number, state: 'Succeeded', params, metrics: { loss: params.a }, generation: 1, ...times };
  });
  const counts = { ...INITIAL_STATUS.counts, succeeded: FIRST };
  const status = { ...INITIAL_STATUS, seed: 1, startTime: time(0), counts, trials };
  const spec = specSchema.parse({ ...SPEC, maxTrials: FIRST });
  importLocally({ from: 'local', metadata: { name: 'large', generation: 1 }, spec, status }, join(root, 'laptop'));
  return trials;
}

printHardware();
const namespaces = [await BenchNamespace.open(), await BenchNamespace.open()];
try {
  const first = writeJob();
  measure('Export from a state folder', 'export', 'large', '-o', 'file', '--state-dir', 'laptop');
  for (const [index, ns] of namespaces.entries()) {
    const where = asEditorIn(ns);
    measure(`Import to namespace ${index + 1}`, 'import', 'file', ...where);
    measure('One more trial there', 'submit', manifest(FIRST + index + 1), '--watch', ...where);
    measure('Export from there', 'export', 'large', '-o', 'file', ...where);
  }
  measure('Import to a state folder', 'import', 'file');
  measure('One more trial there', 'run', manifest(LIMITS.trials));
  measure('Export from there', 'export', 'large', '-o', 'file');

  const file = join(root, 'file');
  const { trials } = (await readExport(createReadStream(file), file)).job.status;
  const added = trials.slice(FIRST).filter(({ state }) => state === 'Succeeded');
  if (!isDeepStrictEqual(trials.slice(0, FIRST), first) || added.length !== 3)
    throw new Error('the trials changed on their way');
  console.log(`${trials.length} trials, in a file of ${(statSync(file).size / 1e6).toFixed(1)} MB`);
} finally {
  for (const ns of namespaces) await ns.close();
  rmSync(root, { recursive: true, force: true });
}
