/** Tells a job that cannot work as it is set up from one whose trials merely fail, or have to wait. */
import type { TuningJob } from '../../api/job.ts';
import { own, sameJson } from '../../api/json.ts';
import type { Space } from '../../api/space/space.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { trueCondition, type Condition, type Run, type Status, type Trial } from '../../api/status/status.ts';
import { runsOf, type Cause } from '../state/attempt.ts';

export const BROKEN_SCRIPT = 'BrokenScript';

/** The program that prepares a pod for a Python function, and its exit code when the image or the packages are wrong. */
const WORKER_START = { path: '/parzen/upload/start.py', exitCode: 78 };

/** What a shell exits with for a command that it cannot find, or cannot run. */
const NOT_A_COMMAND = [126, 127];

/** Errors that show that a script cannot start. They are looked for in the failed trial's message. */
const CANNOT_RUN = new RegExp(
  [
    String.raw`\b(Syntax|Indentation|Tab)Error\b`,
    '[Ss]yntax error',
    "can't open file|[Cc]an(not|'t) open (perl script|file '.*[.]R')|sh: .*(cannot open|No such file)",
    'unrecognized (arguments|option)|the following arguments are required',
    '([Nn]o such|[Uu]nknown( command line)?) (option|flag)|Could not consume arg',
  ].join('|'),
);
const LACKS_MODULE =
  /\b(ModuleNotFound|Import)Error\b|No module named|Cannot find (module|package)|there is no package called|cannot open shared object/;

/** Hydra's error is looked for in the log's tail, since Hydra ends its log with a hint some lines below the error. */
const CANNOT_RUN_IN_LOG = /^Could not override '/m;

/** A frame of a Python traceback that lies in a function, and not at the top level of a module. */
const FRAME_IN_FUNCTION = /^\s*File "[^<].*", line \d+, in (?!<module>)/m;

/**
 * For each reason to wait, the messages of the waits that only a change of the set-up will end. Any other wait may end
 * by itself while Kubernetes retries: a registry's rate limit, a provisioner's time-out, or a Secret that is still to
 * be created.
 */
const PERMANENT: Record<string, RegExp> = {
  InvalidPod: /^/,
  InvalidResource: /^/,
  AdmissionDenied: /is forbidden|denied (the )?request/,
  QuotaExceeded: /failed quota/,
  ImagePullFailed:
    /ErrImageNeverPull|InvalidImageName|: not found|manifest unknown|no match(ing manifest)? for|access denied|401 Unauthorized|403 Forbidden|unauthorized:/,
  CreateContainerConfigError: /runAsNonRoot|non-root policy/,
  CreateContainerError: /no command specified/,
  WorkspaceUnavailable:
    /no default storage class|there is no PersistentVolumeClaim|storageclass\S* "[^"]*" not found|code = (InvalidArgument|OutOfRange)|workspace is full|takes no sidecar|is forbidden|is invalid|denied (the )?request/,
};

/**
 * Messages that may match PERMANENT, but whose cause is temporary: a full quota, a webhook that is down, or a namespace
 * that is still being set up.
 */
const PASSING = /exceeded quota|status unknown for quota|failed calling webhook|serviceaccount "default" not found/;

export function isPermanent({ reason, message }: Cause): boolean {
  return Boolean(own(PERMANENT, reason)?.test(message)) && !PASSING.test(message);
}

/** Whether a run failed because its pod could not be prepared for a Python function, whatever its parameters. */
export function isWorkerBroken({ trial }: Spec, { state, reason, exitCode, message = '' }: Run): boolean {
  if (state !== 'Failed' || !trial.command?.includes(WORKER_START.path)) return false;
  // The user's objective may exit with the same code, but only start.py's messages name parzen.Cluster.
  return reason === 'StartError' || (exitCode === WORKER_START.exitCode && message.includes('parzen.Cluster'));
}

function hasError({ state, reason = '', message = '' }: Trial, signs: RegExp): boolean {
  return state === 'Failed' && ['NonZeroExit', 'ReportedFailure'].includes(reason) && signs.test(message);
}

function cannotRun(trial: Trial): boolean {
  const { state, reason, exitCode = 0, logTail = '' } = trial;
  if (state !== 'Failed') return false;
  if (reason === 'StartError' || NOT_A_COMMAND.includes(exitCode)) return true;
  return hasError(trial, CANNOT_RUN_IN_LOG.test(logTail) ? /^/ : CANNOT_RUN);
}

/** Whether these trials have tried every option of every choice. Options that are numbers seldom choose a library. */
function coverEveryOption(trials: Trial[], space: Space): boolean {
  return space.every(({ name, values = [] }) =>
    values.every(
      (value) => typeof value === 'number' || trials.some(({ params }) => sameJson(own(params, name), value)),
    ),
  );
}

/**
 * The first trial that failed for a missing module, if the whole space seems to lack that module. A single such trial
 * may have taken a branch of the code that others do not take. So a single trial counts only while other trials run,
 * whose results will settle the question, or if it is the only trial and failed outside any function.
 */
function lackingModule(trials: Trial[], space: Space): Trial | undefined {
  const lacking = trials.filter((trial) => hasError(trial, LACKS_MODULE));
  const [first] = lacking;
  if (!first || !coverEveryOption(lacking, space)) return undefined;
  if (lacking.length > 1 || trials.some(({ state }) => state === 'Running')) return first;
  return trials.length === 1 && !FRAME_IN_FUNCTION.test(first.logTail ?? '') ? first : undefined;
}

/**
 * A failed trial that shows that no trial can start, if there is one. A script does not count as broken once any trial
 * has succeeded, or if `maxFailedTrials` is set. A worker counts as broken unless a trial has succeeded since the
 * latest edit, because that edit may have changed the image or the packages.
 */
export function brokenTrial(spec: Spec, status: Status, succeeded: number, generation: number): Trial | undefined {
  const counted = status.trials.filter(({ number }) => number >= (status.countedFrom ?? 0));
  const sinceEdit = counted.filter((trial) => trial.generation === generation);
  const worker = sinceEdit.find((trial) => isWorkerBroken(spec, trial));
  if (worker && !sinceEdit.some(({ state }) => state === 'Succeeded')) return worker;
  if (succeeded > 0 || spec.maxFailedTrials !== undefined) return undefined;
  return counted.find(cannotRun) ?? lackingModule(counted, spec.space);
}

/** Whether a run is running, or has started under this generation of the spec or a later one. */
export function hasStartedSince({ status }: TuningJob, since: number): boolean {
  const runs = [...(status?.trials ?? []), ...(status?.refit ? [status.refit] : [])];
  return runs.some(({ state, startTime, generation = 0 }) => state === 'Running' || (startTime && generation >= since));
}

/** The cause that has kept a job from starting anything since this generation of its spec, if no waiting will end it. */
export function permanentCause(job: TuningJob, since: number): Condition | undefined {
  const blocked = trueCondition(job.status, 'Blocked');
  const isCurrent = job.status?.observedGeneration === job.metadata.generation;
  return blocked && isCurrent && isPermanent(blocked) && !hasStartedSince(job, since) ? blocked : undefined;
}

/**
 * Whether any of the user's code may have run: false only where the status shows that none has. An earlier attempt
 * leaves no trace in the status, so a run that had one counts as started.
 */
export function mayHaveStarted({ spec, status }: TuningJob): boolean {
  if (!status) return false;
  if (status.archives || status.counts.succeeded > 0) return true;
  return status.trials.some((trial) =>
    runsOf(trial).some(({ run }) => {
      if (run.attempt) return true;
      // A fold leaves the message of its failure to its trial.
      return run.state === 'Failed'
        ? !isWorkerBroken(spec, { ...run, message: trial.message })
        : run.startTime !== undefined;
    }),
  );
}
