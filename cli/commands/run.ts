import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname, resolve } from 'node:path';
import { EXIT, InputError, STOP_SIGNALS } from '../../client/errors.ts';
import { Machine } from '../../client/local/attempts/machine.ts';
import { supervisorHost } from '../../client/local/attempts/supervisor-host.ts';
import { LocalRun } from '../../client/local/local-run.ts';
import {
  ignoredFields,
  lacksGpu,
  localProblems,
  NO_GPU,
  ONE_AT_A_TIME,
  takesTurns,
} from '../../client/local/requirements.ts';
import { readJob } from '../../client/local/state/journal.ts';
import { checkManifestOf, locateJob, noteManifest, stateDirsAround } from '../../client/local/state/locate.ts';
import { explainFault } from '../../client/local/state/machine-fault.ts';
import { applyManifest, claimFolder } from '../../client/local/state/open-job.ts';
import { attemptsFolder, jobFolder, journalPath } from '../../client/local/state/state-folder.ts';
import { describeProblems, readManifests, type Manifest } from '../../client/manifest/jobs.ts';
import { nothingRan } from '../../client/source/nothing-ran.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { imageRule } from '../../operator/api/rules/trial-rules.ts';
import { awaitsMlflow } from '../../operator/api/status/mlflow-condition.ts';
import { finishedCount, hasEnded, hasFailedOutright } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import type { AttemptId } from '../../operator/engine/state/attempt.ts';
import { objectsText } from '../terminal/document.ts';
import { ProgressView } from '../terminal/progress.ts';
import { runObserver } from '../terminal/run-observer.ts';
import { summaryOf } from '../terminal/summary.ts';

export interface RunOptions {
  stateDir?: string;
  output?: 'json';
  fresh?: boolean;
}

/** The flags of `parzen run`, and the path of its manifest file. */
interface RunRequest extends RunOptions {
  file: string;
}

function stateDirOf(manifest: Manifest, { stateDir, file }: RunRequest): string {
  return stateDir ?? locateJob(manifest, file).stateDir;
}

/** Finds a job that `warmStart` names, in this job's state folder or, without --state-dir, here and above. */
function findJob(options: RunRequest, manifest: Manifest, name: string): TuningJob | undefined {
  const places = [stateDirOf(manifest, options), ...(options.stateDir === undefined ? stateDirsAround() : [])];
  const folders = places.map((place) => jobFolder(place, { namespace: manifest.metadata.namespace, name }));
  const folder = folders.find((each) => existsSync(journalPath(each)));
  return folder === undefined ? undefined : readJob(folder);
}

/** Checks every job of the file before any of them runs. Throws an `InputError` for the first that has a problem. */
function checkAll(manifests: Manifest[], machine: Machine, options: RunRequest): void {
  for (const [index, manifest] of manifests.entries()) {
    const earlier = manifests.slice(0, index).map(({ metadata }) => metadata.name);
    // A job that has begun goes on without the jobs of its warm start, as it must once it has been imported alone.
    const hasBegun = (): boolean =>
      !options.fresh && Boolean(findJob(options, manifest, manifest.metadata.name)?.status?.startTime);
    const exists = (name: string): boolean =>
      earlier.includes(name) || findJob(options, manifest, name) !== undefined || hasBegun();
    const problems = localProblems(manifest, machine, exists);
    if (problems.length > 0) throw new InputError(describeProblems(manifest, problems));
    if (!options.fresh)
      checkManifestOf(jobFolder(stateDirOf(manifest, options), manifest.metadata), manifest, options.file);
  }
}

function notices(manifests: Manifest[], machine: Machine, otherKinds: string[]): string[] {
  const ignored = [...new Set(manifests.flatMap(ignoredFields))];
  const lacksImage = manifests.some(({ spec }) => !imageRule.holds(spec.trial));
  const cores = machine.cores;
  const processes = Math.max(...manifests.map(({ spec }) => machine.concurrency(spec)));
  return [
    ...manifests.flatMap(({ warnings }) => warnings),
    ...(manifests.some(({ spec }) => lacksGpu(spec, machine)) ? [NO_GPU] : []),
    ...(manifests.some(({ spec }) => takesTurns(spec)) ? [ONE_AT_A_TIME] : []),
    ...(otherKinds.length > 0 ? [`Skipping what is not a TuningJob: ${otherKinds.join(', ')}.`] : []),
    ...(ignored.length > 0 ? [`Ignoring what only pods use: ${ignored.join(', ')}.`] : []),
    ...(processes > 2 * cores
      ? [`Up to ${processes} processes will run at once on ${cores} cores: lower parallelism if they compete.`]
      : []),
    ...(lacksImage ? ['To run on a cluster too, this needs trial.image.'] : []),
  ].map(oneLine);
}

async function runOne(
  manifest: Manifest,
  machine: Machine,
  options: RunRequest,
): Promise<{ job: TuningJob; code: number; note?: string | undefined }> {
  const folder = jobFolder(stateDirOf(manifest, options), manifest.metadata);
  const cwd = dirname(resolve(options.file));
  const view = new ProgressView(process.stderr);
  const aside = claimFolder(folder, options.fresh ?? false);
  if (aside) view.say(`Moved the earlier run to ${aside}.`);
  const run = new LocalRun({
    ...{ jobFolder: resolve(folder), cwd, machine, openHost: supervisorHost },
    findJob: (name) => findJob(options, manifest, name),
  });
  let signalCode: number | undefined;
  const interrupt = (signal: NodeJS.Signals): void => {
    view.say(signalCode ? 'Killing the trials.' : 'Stopping the trials. Press Ctrl-C again to kill them.');
    signalCode = 128 + constants.signals[signal];
    run.interrupt();
  };
  for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
  try {
    await run.recover();
    const stored = run.job;
    const job = applyManifest(manifest, stored, folder, console.error);
    noteManifest(folder, options.file);
    if (manifest.isNameGenerated) view.say(`This job is named ${job.metadata.name}.`);
    if (hasFailedOutright(job.status))
      view.say(`Trying ${job.metadata.name} again. Its failures so far no longer count.`);
    else if (job.status && (job !== stored || !hasEnded(job.status)))
      view.say(`Resuming ${job.metadata.name}, with ${finishedCount(job.status.counts)} trials finished.`);
    view.say(`Trial logs are in ${attemptsFolder(folder)}.`);
    const sourcesOf = (id: AttemptId): string[] => run.sourcesOf(id);
    await run.run(job, runObserver(job, view, sourcesOf));
    const last = run.job ?? job;
    const wayOn = manifest.isNameGenerated ? `With name: ${job.metadata.name} in the manifest, the` : 'The';
    if (signalCode && !hasEnded(last.status)) view.say(`Interrupted. ${wayOn} same command goes on from here.`);
    if (awaitsMlflow(last.status))
      view.say('MLflow is behind. The same command sends the rest, and runs nothing twice.');
    const code = signalCode ?? (last.status?.phase === 'Succeeded' ? EXIT.succeeded : EXIT.failed);
    return { job: last, code, note: nothingRan(stored, last) };
  } catch (error) {
    throw explainFault(error, folder);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
    view.close();
    await run.close();
  }
}

/** `parzen run`. The jobs of one file run one after another. */
export async function run(file: string, flags: RunOptions): Promise<number> {
  const options = { ...flags, file };
  const { manifests, otherKinds } = await readManifests(file);
  const machine = new Machine(process.env);
  checkAll(manifests, machine, options);
  for (const notice of notices(manifests, machine, otherKinds)) console.error(notice);
  const jobs: TuningJob[] = [];
  let exitCode: number = EXIT.succeeded;
  for (const manifest of manifests) {
    const { job, code, note } = await runOne(manifest, machine, options);
    jobs.push(job);
    (options.output ? process.stderr : process.stdout).write(`${summaryOf(job)}\n`);
    if (note) console.error(note);
    exitCode = Math.max(exitCode, code);
    if (code > EXIT.failed) break;
  }
  if (options.output) console.log(objectsText(jobs, options.output, manifests.length > 1));
  return exitCode;
}
