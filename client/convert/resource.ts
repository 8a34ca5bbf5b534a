/** A Katib trial template of several pods, as `trial.resource` and its profile. */
import { z } from 'zod';
import { isRecord, own } from '../../operator/api/json.ts';
import { escapePlaceholders } from '../../operator/api/trial/placeholders.ts';
import type { Profile } from '../../operator/api/trial/resource/fields.ts';
import { presetOf } from '../../operator/api/trial/resource/presets.ts';
import { metadataSchema, type Experiment, type KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';
import { References, TRIAL_PATH } from './references.ts';

const resourceSchema = z.looseObject({ apiVersion: z.string(), kind: z.string(), metadata: metadataSchema.optional() });

const TRAINING_OPERATOR: Profile = {
  succeeded: ['condition=Succeeded'],
  failed: ['condition=Failed'],
  queued: ['condition=Suspended'],
  resultPod: ['training.kubeflow.org/job-role=master'],
};

/**
 * Profiles by kind: the conditions that Katib assumes when the Experiment gives none, and the pod labels of the kinds
 * whose pods Katib finds through their owners.
 */
const IMPLIED: Record<string, Profile> = {
  TFJob: TRAINING_OPERATOR,
  XGBoostJob: TRAINING_OPERATOR,
  MPIJob: TRAINING_OPERATOR,
  Workflow: { podLabel: 'workflows.argoproj.io/workflow' },
  PipelineRun: { podLabel: 'tekton.dev/pipelineRun' },
  TaskRun: { podLabel: 'tekton.dev/taskRun' },
};

/**
 * Converts a Katib success or failure condition to a profile's state test. Only the two forms of GJSON that Katib's
 * manual teaches are understood, and any other gives undefined.
 */
export function stateTestOf(condition: string): string | undefined {
  const [, type, status] = /^status\.conditions\.#\(type=="(\w+)"\)#\|#\(status=="(\w+)"\)#$/.exec(condition) ?? [];
  if (type) return status === 'True' ? `condition=${type}` : `condition=${type}=${status ?? ''}`;
  const [, parent, field, value] = /^(status(?:\.\w+)*)\.\[@this\]\.#\((\w+)=="([^"]+)"\)#$/.exec(condition) ?? [];
  return parent && `${parent}.${field ?? ''}=${value ?? ''}`;
}

function convertProfile(
  template: KatibSpec['trialTemplate'],
  kind: string,
  preset: Profile | undefined,
  notes: Notes,
): Profile {
  const implied = preset ? {} : (own(IMPLIED, kind) ?? {});
  const testsFor = (
    phase: 'succeeded' | 'failed',
    field: 'successCondition' | 'failureCondition',
  ): string[] | undefined => {
    const written = template[field];
    const known = preset?.[phase] ?? implied[phase];
    const test = written && stateTestOf(written);
    if (test) return preset?.[phase]?.includes(test) ? undefined : [test];
    const remedy = `write it as status.conditions.#(type=="Name")#|#(status=="True")#, or as status.[@this].#(field=="value")#`;
    if (!known) notes.refuse(['trialTemplate', field], `needed in a form that Parzen reads, for a ${kind}: ${remedy}`);
    if (written) notes.add(['trialTemplate', field], `left out, and ${known.join(' or ')} decides in its place`);
    return implied[phase];
  };
  const selector = Object.entries(template.primaryPodLabels ?? {})
    .map(([key, value]) => `${key}=${value}`)
    .join();
  const container = template.primaryContainerName;
  return {
    succeeded: testsFor('succeeded', 'successCondition'),
    failed: testsFor('failed', 'failureCondition'),
    queued: implied.queued,
    resultPod: selector && !preset?.resultPod?.includes(selector) ? [selector] : implied.resultPod,
    container: container === preset?.container ? undefined : container,
    podLabel: implied.podLabel,
  };
}

/**
 * Escapes the placeholders in every text of a value, so that Tekton's own `$(params.NAME)` reaches Tekton unchanged.
 */
function escaped(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(escaped);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, escaped(item)]));
  return typeof value === 'string' ? escapePlaceholders(value) : value;
}

export function convertResource(
  experiment: Experiment,
  source: unknown,
  notes: Notes,
): { resource: unknown; resourceProfile: Profile } {
  const { apiVersion, kind, metadata, ...rest } = notes.check(resourceSchema, source, ['spec', ...TRIAL_PATH]);
  const written = { apiVersion, kind, metadata, ...rest };
  const fields = {
    Name: '$(trial.name)',
    Namespace: experiment.metadata.namespace,
    Kind: kind,
    APIVersion: apiVersion,
  };
  const references = new References(experiment, metadata ?? {}, fields, notes);
  const resource = references.replace(escaped(written), TRIAL_PATH, () => true);
  if (!references.used.has('parameter'))
    notes.refuse(
      TRIAL_PATH,
      'it has no ${trialParameters.NAME}, so its trials would be alike: write that where each parameter belongs',
    );
  notes.add([...TRIAL_PATH, 'kind'], `an administrator must list the kind ${kind} in the chart value trialResources`);
  return {
    resource,
    resourceProfile: convertProfile(experiment.spec.trialTemplate, kind, presetOf(written)?.profile, notes),
  };
}
