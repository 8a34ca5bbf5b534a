/** `npm run bench:list`: how the time of `parzen list` grows with the jobs of a state folder, and with their trials. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Journal } from '../../client/local/state/journal.ts';
import { API_VERSION } from '../../operator/api/job.ts';
import { specSchema } from '../../operator/api/spec/spec.ts';
import { INITIAL_STATUS, type Trial } from '../../operator/api/status/status.ts';
import { median, printHardware, report } from '../figures.ts';

const ROUNDS = 5;
const PARZEN = join(import.meta.dirname, '../../dist/cli/main.js');
const root = mkdtempSync(join(tmpdir(), 'parzen-bench-'));

/** Writes a job's journal as a run of one trial at a time would, to spare the trials' processes. */
function writeJob(stateDir: string, name: string, maxTrials: number): void {
  const space = ['a', 'b', 'c'].map((each) => ({ name: each, type: 'float', min: 0, max: 1 }));
  const spec = specSchema.parse({ space, maxTrials, trial: { command: ['true'] } });
  const time = new Date().toISOString();
  const metadata = { name, uid: name, generation: 1, creationTimestamp: time };
  mkdirSync(join(stateDir, name), { recursive: true });
  const journal = new Journal(join(stateDir, name));
  journal.writeJob({ apiVersion: API_VERSION, kind: 'TuningJob', metadata, spec });
  let finished: Trial[] = [];
  for (let number = 0; number <= maxTrials; number++) {
    const params = { a: Math.random(), b: Math.random(), c: Math.random() };
    const next: Trial[] = number < maxTrials ? [{ number, state: 'Pending', params, createTime: time }] : [];
    journal.writeStatus({
      ...INITIAL_STATUS,
      phase: next.length > 0 ? 'Running' : 'Succeeded',
      counts: { ...INITIAL_STATUS.counts, pending: next.length, succeeded: number },
      progress: `${number}/${maxTrials}`,
      trials: [...finished, ...next],
    });
    const result = { state: 'Succeeded', startTime: time, endTime: time, metrics: { loss: params.a } } as const;
    finished = next.map((trial) => ({ ...trial, ...result }));
  }
  journal.close();
  journal.compact();
}

function stateDirWith(jobs: number, trials: number): string {
  const stateDir = join(root, `${jobs}-${trials}`);
  for (let index = 0; index < jobs; index++) writeJob(stateDir, `job-${index}`, trials);
  return stateDir;
}

/** The median time of a command, which must print `expected`. */
function secondsOf(args: string[], stateDir: string, expected: string): number {
  const rounds = Array.from({ length: ROUNDS }, () => {
    const began = performance.now();
    const { stdout, stderr } = spawnSync(process.execPath, [PARZEN, ...args, '--state-dir', stateDir]);
    const output = stdout.toString() + stderr.toString();
    if (!output.includes(expected)) throw new Error(`parzen ${args.join(' ')} did not print ${expected}: ${output}`);
    return (performance.now() - began) / 1000;
  });
  return median(rounds);
}

function listSeconds(stateDir: string, jobs: number): number {
  const seconds = secondsOf(['list'], stateDir, `job-${jobs - 1} `);
  report(`  list, with ${jobs} ${jobs === 1 ? 'job' : 'jobs'}`, seconds, 's');
  return seconds;
}

printHardware();
console.log(`Jobs of 20 trials, the command's start included; medians of ${ROUNDS} rounds`);
const one = listSeconds(stateDirWith(1, 20), 1);
const hundred = listSeconds(stateDirWith(100, 20), 100);
const large = stateDirWith(1000, 20);
const thousand = listSeconds(large, 1000);
const threeThousand = listSeconds(stateDirWith(3000, 20), 3000);
report('  1,000 jobs over 100', thousand / hundred, '×');
report('  3,000 jobs over 1,000', threeThousand / thousand, '×', { atMost: 3 });
report('  the hint for a misspelt name, with 1,000 jobs', secondsOf(['best', 'jbo-7'], large, 'did you mean'), 's');
console.log('One job of 100,000 trials');
report('  over one of 20 trials', listSeconds(stateDirWith(1, 100_000), 1) / one, '×', { atMost: 1.5 });
rmSync(root, { recursive: true });
