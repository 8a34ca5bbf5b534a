/** In a job with `learnSpace`, gives each trial that finishes the parameters that it used, and learns from them. */
import { jsonBytes } from '../../api/json.ts';
import { LIMITS } from '../../api/limits.ts';
import type { LearnedParameter } from '../../api/space/learned.ts';
import { widestPointBytes } from '../../api/space/values.ts';
import type { Trial } from '../../api/status/status.ts';
import { clip } from '../../api/text.ts';
import { boundsOf, learnFrom, type Case } from '../../search/learning/learn.ts';
import { usageIn, type Usage } from '../results/asked.ts';
import { attemptKey, runsOf, type Cause } from '../state/attempt.ts';
import type { Snapshot } from '../state/snapshot.ts';

const MESSAGE_BYTES = 600;

export interface Lesson {
  trial: Trial;
  space: readonly LearnedParameter[];
}

function excessOf(space: LearnedParameter[]): string | undefined {
  if (space.length > LIMITS.parameters)
    return `the trials have asked for ${space.length} parameters, and the limit is ${LIMITS.parameters}: ask for fewer, and under the same names in each trial`;
  const long = space.find(({ values = [] }) => values.length > LIMITS.choiceValues);
  if (long)
    return `the trials have offered more than ${LIMITS.choiceValues} values for ${long.name}: offer the same in each`;
  if (widestPointBytes(space) > LIMITS.pointBytes || jsonBytes(space) > LIMITS.learnedSpaceBytes)
    return `the space would take more than ${LIMITS.learnedSpaceBytes} bytes, or a point of it more than ${LIMITS.pointBytes}: use shorter names and values`;
  return undefined;
}

function failed(trial: Trial, { reason, message }: Cause): Trial {
  return { ...trial, state: 'Failed', metrics: undefined, reason, message: clip(message, MESSAGE_BYTES) };
}

/**
 * Applies a finished trial's report to the trial and to the space. A trial whose report is wrong, or would take the space past
 * a limit, fails and teaches nothing. `others` are as `learnFrom` takes them.
 */
export function lessonOf(
  { trial, space }: Lesson,
  usage: Usage | { problem: string },
  others: readonly (readonly Case[])[],
): Lesson {
  if ('problem' in usage) {
    const message = `its result does not tell which parameters it used: ${usage.problem}`;
    return { trial: failed(trial, { reason: 'InvalidResult', message }), space };
  }
  const { asked, unused } = usage;
  const kept = Object.entries(trial.params).filter(([name]) => !unused.includes(name));
  const used = {
    ...trial,
    params: Object.fromEntries([...kept, ...asked.map(({ name, value }) => [name, value] as const)]),
  };
  const learned = learnFrom(space, used, asked, others);
  const excess = learned.some((parameter, index) => parameter !== space[index]) ? excessOf(learned) : undefined;
  if (excess) return { trial: failed(used, { reason: 'SpaceTooLarge', message: excess }), space };
  const bounds = boundsOf(learned, asked);
  return { trial: bounds ? { ...used, bounds } : used, space: learned };
}

/** The lesson of a trial that has just finished. `listed` are the job's trials in the status. */
export function learn(lesson: Lesson, listed: readonly Trial[], { attempts, archivedTrials }: Snapshot): Lesson {
  const [latest] = runsOf(lesson.trial);
  const progress = latest && attempts.get(attemptKey(latest.id))?.progress;
  const usage = progress?.kind === 'exited' ? usageIn(progress) : { asked: [], unused: [] };
  return lessonOf(lesson, usage, [listed, archivedTrials]);
}
