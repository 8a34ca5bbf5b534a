import assert from 'node:assert/strict';
import { jsonBytes } from '../../operator/api/json.ts';
import { isActive } from '../../operator/api/space/values.ts';
import { hasEnded, isFinished, isOpen } from '../../operator/api/status/status.ts';
import { attemptKey, refitRuns, runsOf } from '../../operator/engine/state/attempt.ts';
import { folderOf } from '../../operator/engine/state/folders.ts';
import { isMember, rankOf } from './resources.ts';
import { isWorkspacePod } from './workspace.ts';
import { attemptOf, stateOf, trueLoss, type World } from './world.ts';

const spending = ({ counts }) => counts.pending + counts.running + counts.succeeded + counts.pruned + counts.failed;
/** A trial that was planned before the job started over, and did not succeed. Its point may be tried again. */
const isExcused = ({ number, state }, { countedFrom }) => number < countedFrom && ['Failed', 'Pruned'].includes(state);

/** Watches a world, and throws as soon as a guarantee is broken. */
export class Invariants {
  #world: World;
  #recorded = new Map();
  #highestParallelism = 0;

  constructor(world: World) {
    this.#world = world;
  }

  /** Pods that run, or may yet. */
  #live() {
    const isLive = (pod) =>
      this.#world.isAtWork(pod) || (stateOf(pod) === 'waiting' && !pod.metadata.deletionTimestamp);
    // Nothing can stop a pod on a node that does not answer, or did not when the pod was given up.
    const { controller, disturbed, silenced, deletedUnheard } = this.#world;
    const isGivenUp = ({ metadata: { uid, deletionTimestamp } }) =>
      deletedUnheard.has(uid) || (deletionTimestamp && silenced.has(uid));
    // The peers of a pod that failed or was lost are stopped only once that is recorded.
    const isLeftOver = (pod) => isMember(pod) && (!controller.isAtWork(pod) || disturbed.has(attemptOf(pod)));
    const pods = [...this.#world.pods.values()].filter((pod) => !isWorkspacePod(pod));
    return pods.filter((pod) => isLive(pod) && !isGivenUp(pod) && !isLeftOver(pod));
  }

  beforeStatus(status) {
    const { job, archives, usage } = this.#world;
    usage.beforeStatus(status);
    this.#highestParallelism = Math.max(this.#highestParallelism, job.spec.parallelism);
    const trials = [...archives.slice(0, status.archives ?? 0).flat(), ...status.trials];
    const numbers = trials.map(({ number }) => number).sort((a, b) => a - b);
    assert.deepEqual(numbers, [...numbers.keys()], 'each trial is stored once');
    for (const trial of trials) {
      const first = this.#recorded.get(trial.number);
      if (first && first !== trial) assert.deepEqual(trial, first, 'a recorded result never changes');
      if (isFinished(trial)) this.#recorded.set(trial.number, trial);
    }
    assert.ok(this.#recorded.size <= trials.filter(isFinished).length, 'a recorded result never vanishes');
    const wasOpen = new Set(job.status.trials.filter(isOpen).map(({ number }) => number));
    const open = status.trials.filter(isOpen);
    if (open.some(({ number }) => !wasOpen.has(number))) {
      assert.ok(!job.spec.suspend, 'a suspended job starts nothing');
      assert.ok(open.length <= job.spec.parallelism, 'parallelism holds');
      const excused = trials.filter((trial) => isExcused(trial, status)).length;
      assert.ok(spending(status) - excused <= job.spec.maxTrials, 'the budget holds');
    }
    if (hasEnded(status)) assert.deepEqual(this.#live().map(attemptOf), [], 'a job ends only once nothing runs');
    if (job.spec.space.length > 1) assert.ok(jsonBytes({ ...job, status }) < 512 * 1024, 'the job stays small');
  }

  afterPod() {
    const trials = new Set(this.#live().map((pod) => attemptOf(pod).split('-')[0]));
    assert.ok(trials.size <= this.#highestParallelism, 'no more trials run than parallelism ever allowed');
    const attempts = this.#live().map((pod) => `${attemptOf(pod)}/${rankOf(pod)}`);
    assert.equal(new Set(attempts).size, attempts.length, 'no attempt runs twice at once');
  }

  #checkLearning(succeeded) {
    const { job, used } = this.#world;
    for (const { number, attempt = 0, params } of succeeded) {
      assert.deepEqual(params, used.get(attemptKey({ trial: number, attempt })), 'a trial has the values that it used');
      for (const name of Object.keys(params)) {
        const parameter = job.status.space.find((each) => each.name === name);
        assert.ok(isActive(parameter, params), 'the space has every parameter that was used');
      }
    }
    const counted = this.#world.trials.filter((trial) => isFinished(trial) && 'x' in trial.params).length;
    assert.equal(job.status.space[0]?.trials ?? 0, Math.min(8, counted), 'each trial is learned from once');
  }

  atEnd() {
    const { job, trials, pods, completions, disturbed } = this.#world;
    const { status, spec } = job;
    for (const [attempt, count] of completions) {
      assert.ok(count === 1 || disturbed.has(attempt), `attempt ${attempt} ran to its end once, not ${count} times`);
    }
    for (const trial of trials) {
      for (const { id, run } of runsOf(trial)) {
        const attempts = Array.from({ length: id.attempt + 1 }, (_, attempt) => attemptKey({ ...id, attempt }));
        const disturbances = attempts.filter((key) => disturbed.has(key)).length;
        assert.ok((run.disruptions ?? 0) <= disturbances, `no result of trial ${trial.number} was lost`);
        if (run.state === 'Succeeded') assert.deepEqual(run.metrics, { loss: trueLoss(trial.params, id.fold) });
      }
      // Where a controller takes logs and pods away at once, the trial may be the cause, so its reruns are limited.
      const wasGivenUp = trial.reason === 'Disrupted' && ['pods', 'all'].includes(spec.trial.resource?.spec.cleanUp);
      if (trial.state === 'Failed' && !wasGivenUp)
        assert.equal(trueLoss(trial.params), undefined, 'only its own fault fails a trial');
    }
    const succeeded = trials.filter(({ state }) => state === 'Succeeded');
    assert.equal(status.counts.succeeded, succeeded.length);
    if (spec.workspace) {
      const best = succeeded.toSorted((a, b) => a.metrics.loss - b.metrics.loss).slice(0, spec.workspace.keep);
      const runs = [...best.flatMap(runsOf), ...refitRuns(status).filter(({ run }) => run.state === 'Succeeded')];
      this.#world.workspace.checkAtEnd(runs.map((run) => ({ name: folderOf(run), attempt: run.id.attempt })));
    }
    assert.equal(status.best?.value ?? Infinity, Math.min(...succeeded.map(({ metrics }) => metrics.loss)));
    const counted = trials.filter((trial) => !isExcused(trial, status));
    const points = new Set(counted.map(({ params }) => JSON.stringify(params)));
    if (spec.learnSpace) this.#checkLearning(succeeded);
    else assert.equal(points.size, counted.length, 'no point repeats');
    if (status.reason === 'MaxTrialsReached') assert.ok(spending(status) >= spec.maxTrials, 'the budget was spent');
    if (spec.refit && status.phase === 'Succeeded') assert.equal(status.refit.number, status.best.number);
    for (const { metadata, status } of this.#world.controller.resources.values())
      assert.ok(['Succeeded', 'Failed'].includes(status.phase), `${metadata.name} is not left to run`);
    const best = trials.filter(({ number }) => number === status.best?.number);
    const wanted = [...best.flatMap(runsOf), ...refitRuns(status)];
    for (const pod of pods.values()) {
      const { name, finalizers, labels } = pod.metadata;
      const hasBestLog = wanted.some(({ id, run }) => run.worker === name || attemptKey(id) === attemptOf(pod));
      assert.deepEqual(finalizers, [], 'no pod is held');
      assert.ok(labels['parzen.dev/kept'] === 'failed' || (labels['parzen.dev/kept'] && hasBestLog), 'no pod strays');
    }
  }
}
