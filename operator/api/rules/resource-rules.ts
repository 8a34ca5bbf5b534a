/** What a trial with a `resource` must keep to. */
import { z } from 'zod';
import { isRecord } from '../json.ts';
import { parseShape } from '../schema/parse.ts';
import type { Problem, Rule } from '../schema/rule.ts';
import type { Spec } from '../spec/spec.ts';
import { hasVolume } from '../spec/workspace.ts';
import { containerSchema, foreignTemplateSchema, textMap } from '../trial/container.ts';
import { CONFIG_FILE, usesPlaceholder } from '../trial/placeholders.ts';
import { API_VERSION_PATTERN, kindOf } from '../trial/resource/fields.ts';
import { resourceParts } from '../trial/resource/parts.ts';
import { PRESET_KINDS, presetOf, profileOf } from '../trial/resource/presets.ts';
import type { TrialSpec } from '../trial/trial-spec.ts';

const PATH = ['spec', 'trial', 'resource'];
const PROFILE_PATH = ['spec', 'trial', 'resourceProfile'];

const POD_FIELDS = ['image', 'imagePullPolicy', 'command', 'args', 'env', 'resources', 'template'] as const;

export const resourceRules: Rule<TrialSpec>[] = [
  {
    cel: `!has(self.resource) || !(${POD_FIELDS.map((field) => `has(self.${field})`).join(' || ')})`,
    holds: (trial) => !trial.resource || POD_FIELDS.every((field) => trial[field] === undefined),
    field: 'resource',
    message: `it describes the whole trial: move ${POD_FIELDS.join(', ')} into its containers`,
  },
  {
    cel: '!has(self.resource) || !has(self.reuse) || !self.reuse',
    holds: ({ resource, reuse }) => !resource || !reuse,
    field: 'reuse',
    message: 'each attempt gets a resource of its own: remove reuse',
  },
  {
    cel: 'has(self.resource) || !has(self.resourceProfile)',
    holds: ({ resource, resourceProfile }) => Boolean(resource) || !resourceProfile,
    field: 'resourceProfile',
    message: 'it describes trial.resource, which is not set: add that, or remove this',
  },
];

const manifestSchema = z.looseObject({
  apiVersion: z.string().regex(API_VERSION_PATTERN, 'must be a group and a version, such as batch/v1'),
  kind: z.string().regex(/^[A-Za-z][A-Za-z0-9]*$/, 'must be a kind, such as Job'),
  metadata: z
    .looseObject({
      labels: textMap,
      annotations: textMap,
      namespace: z.custom(() => false, "must be left out, since a trial runs in its job's namespace").optional(),
    })
    .nullish(),
});

/** Checks the shape of a resource and of its templates or containers. The other checks assume that this one passed. */
export function resourceShapeProblems(trial: TrialSpec): Problem[] {
  if (trial.resource?.limits ?? trial.resource?.requests)
    return [{ path: PATH, message: 'is for a whole manifest, such as a JobSet; did you mean "resources"?' }];
  const { templates, containers } = resourceParts(trial);
  const named = templates.length > 0 ? [] : containers;
  return [
    ...parseShape(manifestSchema, trial.resource, PATH).problems,
    ...templates.flatMap(({ value, path }) => parseShape(foreignTemplateSchema, value, [...PATH, ...path]).problems),
    ...named.flatMap(({ value, path }) => parseShape(containerSchema, value, [...PATH, ...path]).problems),
  ];
}

function profileProblems(trial: TrialSpec, kind: string, hasTemplates: boolean): Problem[] {
  const { succeeded, failed, podLabel } = profileOf(trial);
  const problems: Problem[] = [];
  if (!succeeded?.length || !failed?.length) {
    const message = `say when the ${kind} has ended, as in {succeeded: [condition=Succeeded], failed: [condition=Failed]}. Only ${PRESET_KINDS.join(', ')} do without`;
    problems.push({ path: PROFILE_PATH, message });
  }
  if (!hasTemplates && !podLabel) {
    const message = `the ${kind} has no pod template with containers: add one, or set trial.resourceProfile.podLabel to the label that holds its name on its pods`;
    problems.push({ path: PATH, message });
  }
  return problems;
}

/** Refuses a RayJob in InteractiveMode, where KubeRay runs no script and waits for a person to submit one. */
function rayModeProblems({ resource = {}, resourceProfile }: TrialSpec): Problem[] {
  const isInteractive = isRecord(resource.spec) && resource.spec.submissionMode === 'InteractiveMode';
  if (resource.kind !== 'RayJob' || !isInteractive || resourceProfile?.resultPod) return [];
  const message = "in InteractiveMode nothing submits the trial's script: use K8sJobMode or SidecarMode";
  return [{ path: [...PATH, 'spec', 'submissionMode'], message }];
}

/**
 * Refuses the uses of files that a resource with no pod template cannot support. Files reach a pod through volumes and
 * containers that Parzen adds to its template.
 */
function fileProblems({ trial, workspace }: Spec, kind: string): Problem[] {
  const cause = `a ${kind} has no pod template that Parzen could add to`;
  const problem = (path: string[], remedy: string): Problem[] => [{ path, message: `${cause}: ${remedy}` }];
  if (usesPlaceholder(trial, CONFIG_FILE)) return problem(PATH, 'pass $(params) in place of $(trial.config)');
  if (workspace?.upload) return problem(['spec', 'workspace'], 'put the script into the image, and upload nothing');
  if (!hasVolume(workspace)) return [];
  if (!presetOf(trial.resource ?? {})?.hasPodOverrides)
    return problem(['spec', 'workspace'], 'remove the workspace, and mount a claim in the resource itself');
  const isShared = workspace.claimName !== undefined || workspace.accessMode === 'ReadWriteMany';
  return isShared ? [] : problem(['spec', 'workspace'], 'set accessMode to ReadWriteMany, which needs no sidecar');
}

export function resourceProblems(spec: Spec): Problem[] {
  if (!spec.trial.resource) return [];
  const { kind } = kindOf(spec.trial.resource);
  const hasTemplates = resourceParts(spec.trial).templates.length > 0;
  return [
    ...profileProblems(spec.trial, kind, hasTemplates),
    ...rayModeProblems(spec.trial),
    ...(hasTemplates ? [] : fileProblems(spec, kind)),
  ];
}

/**
 * A job's attempts are found by the resource's kind, so the kind may change only while no run is open. The rule reads
 * the status, so it is attached to the whole object.
 */
export const kindEditRule = {
  rule: [
    '(has(self.spec.trial.resource) ? has(oldSelf.spec.trial.resource) && self.spec.trial.resource.kind == oldSelf.spec.trial.resource.kind' +
      " && self.spec.trial.resource.apiVersion.split('/')[0] == oldSelf.spec.trial.resource.apiVersion.split('/')[0] : !has(oldSelf.spec.trial.resource))",
    "(oldSelf.?status.counts.pending.orValue(0) + oldSelf.?status.counts.running.orValue(0) == 0 && !(oldSelf.?status.refit.state.orValue('') in ['Pending', 'Running']))",
  ].join(' || '),
  fieldPath: '.spec.trial.resource',
  message: 'its kind cannot change while trials are under way: set suspend, and wait until the job is Suspended',
};
