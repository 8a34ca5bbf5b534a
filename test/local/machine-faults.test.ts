/** A fault of the machine stops the run with its cause and remedy, and spends no trial. */
import { execFile, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect } from 'vitest';
import { identify, isLiving } from '../../client/local/state/process-identity.ts';
import { shellJob, until } from '../support/jobs.ts';
import { it, PARZEN, type Folder } from './harness.ts';

/** Trial 1 does something else until the file `mended` exists. */
const jobThat = (misbehaves: string, spec = {}) =>
  shellJob('job', `if [ $TRIAL_NUMBER = 1 ] && [ ! -e mended ]; then ${misbehaves}; fi; echo loss=$X`, {
    maxTrials: 3,
    ...spec,
  });

function expectNoTrialSpent({ status }) {
  expect(status.trials.map(({ state, params, metrics }) => [state, metrics.loss - params.x])).toEqual(
    Array(3).fill(['Succeeded', 0]),
  );
}

const canMount = spawnSync('unshare', ['-Urm', 'true']).status === 0;

/** Runs a script that has a small disk of its own at `disk`. There, `parzen` keeps its state on that disk. */
function withSmallDisk(folder: Folder, script: string, options = 'size=1m') {
  const start = `mkdir disk; mount -t tmpfs -o ${options} tmpfs disk
    parzen() { "$NODE" "$PARZEN" "$@" --state-dir disk/state; }`;
  const env = { ...process.env, NODE: process.execPath, PARZEN };
  return promisify(execFile)('unshare', ['-Urm', 'sh', '-c', `${start}\n${script}`], { cwd: folder.path, env });
}

describe.skipIf(!canMount && !process.env.CI)('with a disk of its own, which needs unshare -Urm', () => {
  const FILL = 'cat /dev/zero >disk/filler 2>/dev/null';
  const RUN_TWICE = 'parzen run job.yaml; rm -rf disk/filler; touch mended; parzen run job.yaml -o json 2>/dev/null';

  it.for([
    ['fails, and cannot even log why', `${FILL}; exit 1`],
    ['cannot write its result', `${FILL}; echo $X >$TRIAL_RESULT; exit 0`],
    ['loses the end of its log', `echo loss=7; ${FILL}; yes '' | head -n 9000; echo loss=$X; exit 0`],
    ['succeeds, but leaves no room for the next', `echo $X >$TRIAL_RESULT; ${FILL}; exit 0`],
  ])('stops when a trial fills it and %s', async ([, misbehaves], { folder }) => {
    folder.write('job.yaml', jobThat(misbehaves));
    const { stdout, stderr } = await withSmallDisk(folder, RUN_TWICE);
    expect(stderr).toMatch(/parzen: cannot .*disk\/state\/job\S*: the disk is full\. Free some space/);
    expectNoTrialSpent(JSON.parse(stdout));
  });

  it('stops when it has no file left to give', async ({ folder }) => {
    folder.write(
      'job.yaml',
      jobThat('echo $X >$TRIAL_RESULT; mkdir disk/filler; cd disk/filler; touch $(seq 99); exit 0'),
    );
    const { stdout, stderr } = await withSmallDisk(folder, RUN_TWICE, 'nr_inodes=60');
    expect(stderr).toMatch(/parzen: cannot .*disk\/state\/job\S*: the disk is full/);
    expectNoTrialSpent(JSON.parse(stdout));
  });

  it('names it when it is full from the start, and can still delete a job', async ({ folder }) => {
    folder.write('job.yaml', jobThat(':'));
    const script = `parzen run job.yaml; ${FILL}; parzen run job.yaml; parzen delete job; ls -A disk/state >left`;
    expect((await withSmallDisk(folder, script)).stderr).toContain('cannot use disk/state/job: the disk is full');
    expect(readFileSync(join(folder.path, 'left'), 'utf8')).toBe('');
  });

  it('says that it is read-only, and still reads it', async ({ folder }) => {
    folder.write('job.yaml', jobThat(':'));
    folder.write('new.yaml', shellJob('new', ':'));
    const script = `parzen run job.yaml >/dev/null 2>&1; mount -o remount,bind,ro disk
      parzen run job.yaml; parzen run new.yaml; parzen add job x=0.5; parzen delete job; parzen trials job -o json`;
    const { stdout, stderr } = await withSmallDisk(folder, script);
    expect(stderr.match(/^parzen: .*disk\/state\S* is read-only\. Make it writable/gm)).toHaveLength(4);
    expect(JSON.parse(stdout)).toHaveLength(3);
  });
});

describe('a trial that fails', () => {
  const failsWith = (log: string) => jobThat(`printf '${log}\\n'; exit 1`);

  it.for([
    ['OSError: [Errno 28] No space left on device: /data/model.pt', /the disk is full.*\/data\/model\.pt.*Free some/],
    ['dd: error writing x: Disk quota exceeded\\n1+0 records in\\n0+0 records out', /quota is used up/],
    ['OSError: [Errno 24] Too many open files', /ulimit -n/],
    ['  pid = os.fork()\\nOSError: [Errno 12] Cannot allocate memory', /not enough memory/],
  ])('runs again after %s', async ([log, message], { folder }) => {
    expect(await folder.run(failsWith(log))).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
    folder.write('mended', '');
    expectNoTrialSpent(await folder.run(failsWith(log)));
  });

  it.for([
    'Warning: No space left on device, so not caching\\nValueError: diverged',
    'RuntimeError: tried to allocate 99 GB. Error code 12 (Cannot allocate memory)',
  ])('is spent after %s', async (log, { folder }) => {
    expect((await folder.run(failsWith(log))).status.counts).toMatchObject({ succeeded: 2, failed: 1 });
  });

  it('can be ended by hand if it meets the fault every time', async ({ folder }) => {
    const job = failsWith('OSError: [Errno 24] Too many open files');
    expect((await folder.run(job)).stderr).toContain('parzen stop');
    await folder.parzen('stop', 'job', '1');
    expect((await folder.run(job)).status.counts).toMatchObject({ succeeded: 2, pruned: 1 });
  });

  it('names the signal that ended it', async ({ folder }) => {
    const { status } = await folder.run(jobThat('ulimit -c 0; kill -s BUS $$$$'));
    expect(status.trials[1].message).toMatch(/^exited with code 13\d \(SIGBUS: /);
  });
});

describe('a worker', () => {
  /** A worker that says this for each trial, once it has written the result. */
  function workerJob(folder: Folder, says: string) {
    const program = `const socket = require('node:net').connect(process.env.TRIAL_WORKER);
      require('node:readline').createInterface({ input: socket }).on('line', (line) => {
        const { TRIAL_RESULT, TRIAL_PARAMS } = JSON.parse(line).assignment.variables;
        require('node:fs').writeFileSync(TRIAL_RESULT, String(JSON.parse(TRIAL_PARAMS).x));
        socket.write(${JSON.stringify(says)});
      });`;
    const command = [process.execPath, folder.write('worker.cjs', program)];
    return shellJob('job', '', { maxTrials: 3, trial: { reuse: true, command, env: [] } });
  }
  const NOISY = '\nhello\n{"kind":"started"}\nnull\n7\n{"kind":"new"}\r\n\n50%{"kind":"ended","exitCode":0}\n';

  it('may send lines that are no messages', async ({ folder }) => {
    expectNoTrialSpent(await folder.run(workerJob(folder, NOISY)));
  });

  it('is not waited for after a message that is not JSON', async ({ folder }) => {
    const { status } = await folder.run(workerJob(folder, `{"kind":"started"}\n{'kind': 'ended'}\n`));
    expect(status.trials[0].message).toContain("a message that is not JSON: {'kind': 'ended'}");
  });

  it('spends no trial if its socket cannot be made', async ({ folder }) => {
    const job = workerJob(folder, NOISY);
    const { stderr } = await folder.run(job, { env: { TMPDIR: 'job.yaml/t', NODE_DISABLE_COMPILE_CACHE: '1' } });
    expect(stderr).toMatch(/cannot make a worker's socket in job.yaml\/t .*Set TMPDIR/);
    expectNoTrialSpent(await folder.run(job));
  });

  it('leaves no process and no temporary folder if the run and the supervisor are killed', async ({ folder }) => {
    const job = shellJob('job', 'sleep 600 & echo $! $PPID >pids; wait', { trial: { reuse: true, env: [] } });
    const temporary = () => readdirSync(join(folder.path, 't')).filter((name) => name.startsWith('parzen-'));
    mkdirSync(join(folder.path, 't'));
    const { child } = folder.start(['run', folder.write('job.yaml', job)], { TMPDIR: 't' });
    const pids = await until(() => readFileSync(join(folder.path, 'pids'), 'utf8'));
    const [sleeper, supervisor] = pids.split(' ').map((pid) => identify(Number(pid)));
    expect([isLiving(sleeper), temporary().length]).toEqual([true, 1]);
    child.kill('SIGSTOP');
    process.kill(supervisor.pid, 'SIGKILL');
    child.kill('SIGKILL');
    await until(() => !isLiving(sleeper) && temporary().length === 0);
  });
});

it.for(['EMFILE', 'ENOMEM', 'EAGAIN'])('spends no trial if spawning fails with %s', async (code, { folder }) => {
  const preload = `const processes = require('node:child_process');
    const { spawn } = processes;
    processes.spawn = (program, ...rest) => {
      if (program === 'sh') throw Object.assign(new Error('spawn ${code}'), { code: '${code}' });
      return spawn(program, ...rest);
    };`;
  const env = { NODE_OPTIONS: `--require ./${folder.write('preload.cjs', preload)}` };
  expect((await folder.run(jobThat(':'), { env })).stderr).toMatch(/parzen: cannot start sh .*lower parallelism/);
  expectNoTrialSpent(await folder.run(jobThat(':')));
});

it('gives the lock to exactly one of many processes, over the locks that dead ones left', async ({ folder }) => {
  const lock = join(PARZEN, '../../client/local/state/lock.js');
  const program = `const { lockFolder } = await import(${JSON.stringify(lock)});
    process.on('message', (path) => { try { lockFolder(path); process.send(true); } catch { process.send(false); } });
    process.send('ready');`;
  const stdio = ['ignore', 'ignore', 'inherit', 'ipc'];
  const children = Array.from({ length: 4 }, () =>
    spawn(process.execPath, ['--input-type=module', '-e', program], { stdio }),
  );
  const answers = () => Promise.all(children.map(async (child) => (await once(child, 'message'))[0]));
  try {
    await answers();
    for (let round = 0; round < 200; round++) {
      const path = join(folder.path, String(round));
      mkdirSync(path);
      if (round % 2) writeFileSync(join(path, 'lock.1'), '');
      for (const child of children) child.send(path);
      expect((await answers()).filter(Boolean)).toHaveLength(1);
    }
  } finally {
    for (const child of children) child.kill();
  }
});
