/** What a local run needs of a manifest, and what it ignores. */
import { isRecord } from '../../operator/api/json.ts';
import type { Problem } from '../../operator/api/schema/rule.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { resolveTemplate } from '../../operator/api/trial/container.ts';
import { kindOf } from '../../operator/api/trial/resource/fields.ts';
import type { Manifest } from '../manifest/jobs.ts';
import { gpusWanted, type Machine } from './attempts/machine.ts';
import { sharesMetricsFile } from './attempts/metrics-watcher.ts';

const POD_ONLY = ['image', 'imagePullPolicy', 'resources', 'keepPods'];

export const NO_GPU = 'This machine has no GPU to give, so the trials run without one.';

export const ONE_AT_A_TIME =
  'The trials run one at a time, since they would all write to the same trial.metricsFile. To run several, put it under $(TRIAL_DIR).';

export function takesTurns(spec: Spec): boolean {
  return sharesMetricsFile(spec) && spec.parallelism > 1;
}

export function lacksGpu(spec: Spec, machine: Machine): boolean {
  return gpusWanted(spec) > 0 && machine.gpus.length === 0;
}

export function localProblems(
  { spec }: Pick<Manifest, 'spec'>,
  machine: Machine,
  jobExists: (name: string) => boolean,
): Problem[] {
  if (spec.trial.resource) {
    const message = `each trial is a ${kindOf(spec.trial.resource).kind}, so this job needs a cluster: use parzen submit. To try the script here, replace resource with its command`;
    return [{ path: ['spec', 'trial', 'resource'], message }];
  }
  const problems: Problem[] = [];
  const gpus = gpusWanted(spec);
  if (gpus > 0 && machine.gpus.length > 0 && machine.gpus.length < gpus) {
    const message = `a trial asks for ${gpus} GPUs, and only ${machine.gpus.length} can be used here: ask for fewer, or set CUDA_VISIBLE_DEVICES in trial.env`;
    problems.push({ path: ['spec', 'trial', 'resources'], message });
  }
  if (!resolveTemplate(spec.trial).container.command?.length) {
    const message = "a local run needs a command, since it cannot see the image's entry point";
    problems.push({ path: ['spec', 'trial', 'command'], message });
  }
  if (spec.suspend) {
    problems.push({
      path: ['spec', 'suspend'],
      message: 'a suspended job starts nothing: remove it, and pause with Ctrl-C',
    });
  }
  for (const [index, { name }] of (spec.warmStart ?? []).entries()) {
    const message = 'the state folder holds no such job: run it first, with the same --state-dir';
    if (name !== undefined && !jobExists(name))
      problems.push({
        path: ['spec', 'warmStart', index],
        subject: name,
        message,
        details: { code: 'NoSuchWarmStart' },
      });
  }
  return problems;
}

export function ignoredFields({ spec, value }: Manifest): string[] {
  const written = isRecord(value) && isRecord(value.spec) && isRecord(value.spec.trial) ? value.spec.trial : {};
  const referenced = resolveTemplate(spec.trial).container.env?.filter(({ valueFrom }) => valueFrom) ?? [];
  return [
    ...POD_ONLY.filter((field) => field in written).map(
      (field) => `trial.${field}${field === 'resources' && gpusWanted(spec) > 0 ? ' (but for GPUs)' : ''}`,
    ),
    ...(spec.trial.template ? ['trial.template (but for command, args, env and the grace period)'] : []),
    ...referenced.map(({ name }) => `valueFrom of ${name} (it is taken from your environment)`),
    ...Object.keys(spec.workspace ?? {}).flatMap((field) => (field === 'keep' ? [] : `workspace.${field}`)),
    ...(spec.ttlSecondsAfterFinished === undefined ? [] : ['ttlSecondsAfterFinished']),
  ];
}
