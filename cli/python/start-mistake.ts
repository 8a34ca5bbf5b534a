/** Tells a job that cannot work as it was set up from one whose trials merely fail. */
import type { TuningJob } from '../../operator/api/job.ts';
import { trueCondition, type Run } from '../../operator/api/status.ts';
import { runsOf } from '../../operator/engine/state/attempt.ts';
import { MISTAKES } from '../source/transfer.ts';

/** What python/src/parzen/_cluster/start.py exits with when the image or the packages are wrong. */
const CANNOT_START = 78;

const REMEDIES: Record<string, string> = {
  ImagePullFailed: ' Check image= and image_pull_policy= of parzen.Cluster, and that the nodes can reach the registry.',
  InvalidPod: ' Check template= and resources= of parzen.Cluster.',
  AdmissionDenied: ' Give parzen.Cluster a template= that this namespace allows.',
};

function mistakeOf({ state, reason, exitCode, message = '' }: Run): string | undefined {
  if (state !== 'Failed') return undefined;
  if (reason === 'StartError')
    return `The image cannot run python3: give parzen.Cluster an image= that has it. ${message}`;
  const isSetUp = exitCode === CANNOT_START || message.includes('ModuleNotFoundError: ');
  return isSetUp ? message.replace(/^(fold \d+: )?exited with code \d+: /, '') : undefined;
}

/** Undefined once the latest spec has had a result. */
export function startMistake({ metadata, status }: TuningJob): string | undefined {
  if (status?.observedGeneration !== metadata.generation) return undefined;
  const trials = status.trials.filter(({ generation }) => generation === metadata.generation);
  if (trials.some(({ metrics }) => metrics)) return undefined;
  const blocked = trueCondition(status, 'Blocked');
  const isStarted = trials.flatMap(runsOf).some(({ run }) => run.state === 'Running');
  if (blocked && !isStarted && MISTAKES.includes(blocked.reason))
    return blocked.message + (REMEDIES[blocked.reason] ?? '');
  return trials.map(mistakeOf).find(Boolean);
}
