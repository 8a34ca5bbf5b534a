/** What the simulated pods really used, and the check that the status and the counter say so. */
import assert from 'node:assert/strict';
import { NO_USAGE } from '../../operator/api/status/usage.ts';
import { attemptKey, openRuns, refitRuns, runsOf } from '../../operator/engine/state/attempt.ts';
import { isWorkspacePod } from './workspace.ts';
import { attemptOf, type World } from './world.ts';

const FIELDS = ['seconds', 'cpuSeconds', 'gpuSeconds'];
const ROUNDING = 0.005;

/** The usage of some stretches of work, each from its `start` to the time that `endOf` gives. */
function usageOf(stretches, endOf) {
  const weighted = (kind) =>
    stretches.reduce((sum, each) => sum + (each[kind] * Math.max(0, endOf(each) - each.start)) / 1000, 0);
  const edges = stretches.flatMap((each) => [each.start, endOf(each)]).sort((a, b) => a - b);
  const isBusy = (time) => stretches.some((each) => each.start <= time && time < endOf(each));
  const busy = edges.slice(1).reduce((sum, edge, i) => sum + (isBusy(edges[i]) ? edge - edges[i] : 0), 0);
  return { seconds: busy / 1000, cpuSeconds: weighted('cpus'), gpuSeconds: weighted('gpus') };
}

export class TrueUsage {
  /** When the operator's present step began. */
  stepStart = 0;
  /** How many attempts were checked to the millisecond, and how many that were cut short had a least usage above 0. */
  checked = { exactUsages: 0, cutUsages: 0 };
  #world: World;
  /** By attempt, and then by the pod's UID, the stretch of time for which the pod worked on it. */
  #stretches = new Map();
  /** What the present operator has added to its counter, and the usage that it found when it started. */
  #counter;
  #needlesslyUnmeasured = 0;

  constructor(world: World) {
    this.#world = world;
  }

  /** Gives a new pod other requests than its manifest has, as a LimitRange or a webhook may. They differ from pod to pod. */
  admit(manifest) {
    const { version } = this.#world;
    const requests = { cpu: `${250 * (1 + (version % 7))}m`, 'nvidia.com/gpu': String(version % 3) };
    const containers = manifest.spec.containers.map((each, i) => (i ? each : { ...each, resources: { requests } }));
    const initContainers = manifest.spec.initContainers?.map(({ resources, ...each }) => each);
    return { ...manifest, spec: { ...manifest.spec, containers, initContainers } };
  }

  /** Call this whenever a pod or its worker has changed. */
  note(pod, isGone = false) {
    if (isWorkspacePod(pod)) return;
    const { now, workers } = this.#world;
    const { uid, name, deletionTimestamp } = pod.metadata;
    const { running, terminated } = pod.status.containerStatuses[0].state;
    const worker = workers.get(uid);
    const key = worker?.assignment?.id ?? attemptOf(pod);
    if (worker && !worker.assignment && !name.endsWith(`-${key}`)) return;
    const ofAttempt = this.#stretches.get(key) ?? this.#stretches.set(key, new Map()).get(key);
    if (running && !ofAttempt.has(uid)) {
      const { cpu, 'nvidia.com/gpu': gpus } = pod.spec.containers[0].resources.requests;
      const start = worker && !name.endsWith(`-${key}`) ? now : Date.parse(running.startedAt);
      ofAttempt.set(uid, { start, cpus: parseInt(cpu) / 1000, gpus: Number(gpus) });
    }
    const stretch = ofAttempt.get(uid);
    if (!stretch) return;
    stretch.isGone = isGone;
    const wholeSecond = now - (now % 1000);
    stretch.end ??= worker?.endTime ?? (terminated || isGone ? wholeSecond : undefined);
    // From then on, the operator cannot know whether the pod still runs.
    if (deletionTimestamp || this.#world.silenced.has(uid)) stretch.doubtedAt ??= wholeSecond;
  }

  /** A write adds what the attempts that it closes have used, and nothing else. */
  beforeStatus(next) {
    const { job, now, disturbed } = this.#world;
    const stillOpen = new Set(openRuns(next).map(({ id }) => attemptKey(id)));
    const closing = openRuns(job.status).filter(({ id }) => !stillOpen.has(attemptKey(id)));
    if (closing.length === 0) return assert.deepEqual(next.usage, job.status.usage, 'usage grows only by closing');
    const before = job.status.usage ?? NO_USAGE;
    const unmeasured = (next.usage.unmeasured ?? 0) - (before.unmeasured ?? 0);
    const results = [...next.trials.flatMap(runsOf), ...refitRuns(next)].filter(({ run }) => run.state === 'Succeeded');
    const bounds = closing.map(({ id, run }) => {
      const key = attemptKey(id);
      const stretches = [...(this.#stretches.get(key)?.values() ?? [])];
      const hasSucceeded = results.some((each) => attemptKey(each.id) === key);
      // A resource can succeed while the cache still shows some of its pods as waiting or running.
      if (hasSucceeded && !disturbed.has(key) && stretches.length === 1) {
        this.checked.exactUsages++;
        const exact = usageOf(stretches, ({ end }) => end);
        return { least: exact, most: exact };
      }
      // A lagging cache may show a pod as running after it has ended, or not yet show its start.
      const isKnown = run.state === 'Running' && unmeasured === 0 && (stretches.length === 1 || !disturbed.has(key));
      const knownEnd = ({ end = now, doubtedAt = now }) => Math.min(end, doubtedAt, this.stepStart);
      // One of several pods can go before it is adopted, or while no operator remembers it.
      const seen = stretches.filter(({ isGone }) => isKnown && !(isGone && stretches.length > 1));
      const least = usageOf(seen, knownEnd);
      if (least.seconds > 0 && !hasSucceeded) this.checked.cutUsages++;
      // A failing resource whose caches lag is stored as running even if no pod ran. No pod asks for more than this.
      const presumed = { start: Date.parse(run.startTime), cpus: 2, gpus: 2 };
      const isPresumed = run.state === 'Running' && stretches.length === 0;
      return { least, most: usageOf(isPresumed ? [presumed] : stretches, () => now) };
    });
    const wasDisturbed = closing.some(({ id }) => disturbed.has(attemptKey(id)));
    if (!wasDisturbed) this.#needlesslyUnmeasured += unmeasured;
    for (const field of FIELDS) {
      const added = next.usage[field] - before[field];
      const [least, most] = ['least', 'most'].map((side) => bounds.reduce((sum, each) => sum + each[side][field], 0));
      const facts = `${closing.map(({ id }) => attemptKey(id))} added ${added} ${field}, and used ${least} to ${most}`;
      assert.ok(least - ROUNDING <= added && added <= most + ROUNDING, facts);
    }
  }

  /** Returns the `countUsage` of a new operator. */
  newCounter() {
    const counter = { found: this.#world.job.status.usage ?? NO_USAGE, counted: { ...NO_USAGE } };
    this.#counter = counter;
    return (_namespace, usage) => {
      for (const field of FIELDS) counter.counted[field] += usage[field];
      for (const gap of this.#counterGaps()) assert.ok(gap > -ROUNDING, 'the counter counts nothing twice');
    };
  }

  #counterGaps() {
    const { found, counted } = this.#counter;
    const { usage = NO_USAGE } = this.#world.job.status;
    return FIELDS.map((field) => usage[field] - found[field] - counted[field]);
  }

  atEnd() {
    assert.equal(this.#needlesslyUnmeasured, 0, 'only an attempt that was disturbed is unmeasured');
    for (const gap of this.#counterGaps()) assert.ok(gap < ROUNDING, 'the counter has all since the operator started');
  }
}
