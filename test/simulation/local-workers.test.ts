/** The real local run and worker pool, with workers that crash at any point, and runs that are interrupted or killed. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { AttemptRecords } from '../../client/local/attempts/attempt-records.ts';
import { Machine } from '../../client/local/attempts/machine.ts';
import { WorkerPool } from '../../client/local/attempts/worker-pool.ts';
import { LocalRun } from '../../client/local/local-run.ts';
import { editedJob } from '../../client/local/state/open-job.ts';
import { hasEnded } from '../../operator/api/status/status.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { SeededRandom } from './world.ts';

class Killed extends Error {}

/** Moves on by one stage at a time, when the schedule says so. */
class SimulatedWorker {
  inbox = [];
  stage = 'idle';
  isDismissed = false;
  signalled;
  assignment;

  constructor(listener, world) {
    Object.assign(this, { listener, world });
  }

  identity = undefined;
  send = (message) => this.inbox.push(message);
  dismiss = () => (this.isDismissed = true);
  signal = (name) => (this.signalled = name);
  killLater = () => undefined;
  cancelKill = () => undefined;

  get trial() {
    return JSON.parse(this.assignment.variables.TRIAL_PARAMS).x;
  }

  die(exitCode: number) {
    if (this.stage !== 'idle') this.world.crashed.add(this.trial);
    // A worker that dies before its first trial cannot be told from a script that is broken.
    else if (!this.assignment && this.inbox[0])
      this.world.crashed.add(JSON.parse(this.inbox[0].assignment.variables.TRIAL_PARAMS).x);
    this.world.workers.delete(this);
    this.listener.end({ exitCode });
  }

  finish(loss: number) {
    writeFileSync(this.assignment.variables.TRIAL_RESULT, String(loss));
    this.stage = 'idle';
    this.listener.message({ kind: 'ended', exitCode: 0 });
  }

  advance(random) {
    if (this.signalled) {
      // The worst kind of objective answers a stop with a falsely good loss.
      if (this.stage !== 'idle' && random.chance(0.5)) this.finish(-1);
      [this.stage, this.inbox] = ['idle', []];
      this.die(143);
    } else if (this.stage === 'idle' && this.inbox.length > 0) {
      [this.assignment, this.stage] = [this.inbox.shift().assignment, 'running'];
      this.listener.message({ kind: 'started' });
    } else if (this.stage === 'idle' && this.isDismissed) this.die(0);
    else if (this.stage === 'running' && this.assignment.pruning && random.chance(0.5)) {
      this.stage = 'reporting';
      writeFileSync(this.assignment.log, `step=1 loss=${this.trial}\n`, { flag: 'a' });
      this.listener.message({ kind: 'reported' });
    } else if (this.stage === 'running') {
      this.world.completed.push(this.trial);
      this.finish(this.trial);
    } else if (this.stage === 'reporting' && this.inbox.length > 0) {
      if (this.inbox.shift().kind === 'stop') this.finish(-1);
      else this.stage = 'running';
    }
  }
}

/** One `parzen run`. Returns the job if it has ended. */
async function runOnce(folder: string, spec, world, random, isFaulty: boolean) {
  let pool = undefined;
  let isConnected = true;
  let isOver = false;
  const reports = [];
  let listener;
  const openHost = (given) => {
    listener = given;
    pool = new WorkerPool(new AttemptRecords((report) => reports.push(report)), (_, events) => {
      const worker = new SimulatedWorker(events, world);
      world.workers.add(worker);
      return worker;
    });
    const send = (command) => isConnected && pool[command.kind](command.kind === 'start' ? command : command.folder);
    return { send, close: async () => pool.stopAll(false) };
  };
  const run = new LocalRun({
    jobFolder: folder,
    cwd: folder,
    machine: new Machine({}),
    openHost,
    findJob: () => undefined,
  });
  await run.recover();
  const running = run
    .run(editedJob(run.job, { metadata: { name: 'sim' }, spec }), {})
    .catch((error) => expect(error).toBeInstanceOf(Killed))
    .finally(() => (isOver = true));
  const fault = isFaulty && { tick: random.int(0, 60), kind: random.pick(['interrupt', 'kill']) };
  const move = () => {
    const worker = random.pick([...world.workers]);
    if (worker && random.chance(0.04)) worker.die(139);
    else worker?.advance(random);
  };
  for (let tick = 0; !isOver; tick++) {
    move();
    expect([...world.workers].filter(({ stage }) => stage !== 'idle').length).toBeLessThanOrEqual(spec.parallelism);
    if (isConnected) for (const report of reports.splice(0, random.pick([0, 1, 9]))) listener.report(report);
    if (tick === fault.tick && fault.kind === 'interrupt') run.interrupt();
    else if (tick === fault.tick) {
      isConnected = false;
      listener.fail(new Killed());
    }
    await nextTurn();
  }
  await running;
  await run.close();
  while (world.workers.size > 0) move();
  return hasEnded(run.job.status) ? run.job : undefined;
}

it('records each result of a reused worker once, and blames a trial only for a crash during it', async () => {
  const parent = mkdtempSync(join(tmpdir(), 'parzen-simulation-'));
  onTestFinished(() => rmSync(parent, { recursive: true }));
  const seen = new Set();
  for (let seed = 0; seed < 60; seed++) {
    const random = new SeededRandom(seed);
    const { value: spec } = checkSpec({
      space: [{ name: 'x', type: 'int', min: 0, max: 11 }],
      algorithm: 'grid',
      parallelism: random.int(1, 3),
      maxFailedTrials: 99,
      pruning: random.chance(0.5) ? { algorithm: 'median' } : undefined,
      trial: { command: ['worker'], reuse: true },
    });
    const folder = mkdtempSync(join(parent, 'job-'));
    const world = { workers: new Set(), completed: [], crashed: new Set() };
    let job;
    for (let run = 0; !job; run++) job = await runOnce(folder, spec, world, random, run < 3);

    expect(job.status.trials.map(({ params }) => params.x)).toEqual([...Array(12).keys()]);
    for (const { state, params, metrics, attempt } of job.status.trials) {
      const completions = world.completed.filter((x) => x === params.x).length;
      const where = `trial ${params.x} of schedule ${seed}`;
      if (state === 'Failed') expect(world.crashed, where).toContain(params.x);
      else expect(metrics.loss, where).toBe(params.x);
      // Only an interrupt that crosses a trial's end on its way makes it run again.
      if (state === 'Succeeded') expect(completions >= 1 && completions <= 1 + (attempt ?? 0), where).toBe(true);
      seen.add(attempt ? 'rerun' : state);
    }
    rmSync(folder, { recursive: true });
  }
  expect(seen).toEqual(new Set(['Succeeded', 'Failed', 'Pruned', 'rerun']));
});
