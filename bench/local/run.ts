/** `npm run bench:local`: what `parzen run` adds to spawning each trial's process. */
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { median, printHardware, report } from '../figures.ts';

const TRIALS = 100;
const ROUNDS = 5;
const PARZEN = join(import.meta.dirname, '../../dist/cli/main.js');
const folder = mkdtempSync(join(tmpdir(), 'parzen-bench-'));

async function msPerTrial(work: () => unknown): Promise<number> {
  const began = performance.now();
  await work();
  return (performance.now() - began) / TRIALS;
}

async function spawnLoop(): Promise<void> {
  for (let i = 0; i < TRIALS; i++) await once(spawn('echo', ['loss=0.5'], { stdio: 'ignore' }), 'exit');
}

printHardware();
console.log(`${TRIALS} trials of echo in sequence, the command's start included; medians of ${ROUNDS} rounds`);
for (const algorithm of ['random', 'tpe', 'auto']) {
  const space = ['a', 'b', 'c'].map((name) => ({ name, type: 'float', min: 0, max: 1 }));
  const spec = { space, algorithm, maxTrials: TRIALS, trial: { command: ['echo', 'loss=$(params.a)'] } };
  writeFileSync(
    join(folder, 'job.json'),
    JSON.stringify({ apiVersion: 'parzen.dev/v1', kind: 'TuningJob', metadata: { name: 'bench' }, spec }),
  );
  const run = (): unknown =>
    execFileSync(process.execPath, [PARZEN, 'run', 'job.json', '--fresh'], { cwd: folder, stdio: 'ignore' });
  const added: number[] = [];
  for (let round = 0; round < ROUNDS; round++) added.push((await msPerTrial(run)) - (await msPerTrial(spawnLoop)));
  report(`  added per trial, with ${algorithm}`, median(added), 'ms', { atMost: 15 });
}
rmSync(folder, { recursive: true });
