/** Katib's trial template as `spec.trial`. A Job of one pod becomes a pod, and anything else a resource. */
import { z } from 'zod';
import { isRecord, own } from '../../operator/api/json.ts';
import type { FieldPath } from '../../operator/api/schema/rule.ts';
import { parseDocuments, type SourceDocument } from '../manifest/documents.ts';
import { metadataSchema, type Experiment, type KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';
import { References, TRIAL_PATH as PATH } from './references.ts';
import { convertResource, stateTestOf } from './resource.ts';

const POD_PATH = [...PATH, 'spec', 'template'];
/**
 * The conditions that Katib's webhook fills in for a Job, so that `kubectl get` shows them although nobody chose them.
 */
const USUAL_TESTS = ['condition=Complete', 'condition=Failed'];

/** The variable that replaces `${trialSpec.Namespace}`. It comes first in `env`, so that later variables can use it. */
const NAMESPACE_VARIABLE = { name: 'POD_NAMESPACE', valueFrom: { fieldRef: { fieldPath: 'metadata.namespace' } } };
const POD_FIELDS = {
  Name: '$(job.name)-$(trial.number)',
  Namespace: `$(${NAMESPACE_VARIABLE.name})`,
  Kind: 'Job',
  APIVersion: 'batch/v1',
};

const jobSchema = z.object({
  metadata: metadataSchema.default({}),
  spec: z.looseObject({
    backoffLimit: z.int().optional(),
    activeDeadlineSeconds: z.int().optional(),
    template: z.unknown(),
  }),
});

const podSchema = z.object({
  metadata: metadataSchema.default({}),
  spec: z.looseObject({
    restartPolicy: z.string().optional(),
    containers: z.array(z.looseObject({ name: z.string(), env: z.array(z.unknown()).optional() })).min(1),
  }),
});

function jobOf({ trialTemplate: { trialSpec, configMap } }: KatibSpec, file: SourceDocument[], notes: Notes): unknown {
  if (trialSpec !== undefined || !configMap) return trialSpec;
  const { configMapName: name, templatePath } = configMap;
  for (const { value } of file) {
    if (!isRecord(value) || value.kind !== 'ConfigMap' || !isRecord(value.metadata) || !isRecord(value.data)) continue;
    const text = value.metadata.name === name && own(value.data, templatePath);
    if (typeof text === 'string') return parseDocuments(text, templatePath)[0]?.value;
  }
  const message = `needs ${templatePath} from the ConfigMap ${name}: add that ConfigMap to this file, after a line of ---`;
  return notes.refuse(['trialTemplate', 'configMap'], message);
}

/** Returns the object, or undefined if none of its fields is set, so that the YAML leaves it out. */
export function unlessEmpty<T extends object>(value: T): T | undefined {
  return Object.values(value).some((field) => field !== undefined) ? value : undefined;
}

function isOnePod(source: unknown): boolean {
  if (!isRecord(source) || source.kind !== 'Job' || source.apiVersion !== 'batch/v1') return false;
  const { parallelism = 1, completions = 1 } = isRecord(source.spec) ? source.spec : {};
  return parallelism === 1 && completions === 1;
}

export function convertTrial(experiment: Experiment, file: SourceDocument[], notes: Notes): object {
  const source = jobOf(experiment.spec, file, notes);
  if (isOnePod(source)) return convertPod(experiment, source, notes);
  const { resource, resourceProfile } = convertResource(experiment, source, notes);
  const keepPods = experiment.spec.trialTemplate.retain ? 'all' : undefined;
  return { resource, resourceProfile: unlessEmpty(resourceProfile), keepPods };
}

function convertPod(experiment: Experiment, source: unknown, notes: Notes): object {
  const { trialTemplate } = experiment.spec;
  for (const field of ['successCondition', 'failureCondition'] as const) {
    const condition = trialTemplate[field];
    if (condition && !USUAL_TESTS.includes(stateTestOf(condition) ?? '')) {
      notes.add(['trialTemplate', field], "left out, since the exit code of the trial's container decides");
    }
  }
  const job = notes.parse(jobSchema, source, ['spec', ...PATH]);
  const written = notes.check(podSchema, job.spec.template, ['spec', ...POD_PATH]);
  const primaryName = trialTemplate.primaryContainerName ?? written.spec.containers[0]?.name;
  const index = written.spec.containers.findIndex(({ name }) => name === primaryName);
  if (index < 0) notes.refuse(['trialTemplate', 'primaryContainerName'], 'names no container of the Job');

  const references = new References(experiment, job.metadata, POD_FIELDS, notes);
  const expands = (path: FieldPath): boolean =>
    new RegExp(String.raw`^spec/containers/${index}/((command|args)/\d+|env/\d+/value)$`).test(
      path.slice(POD_PATH.length).join('/'),
    );
  const pod = podSchema.parse(references.replace(written, POD_PATH, expands));
  const { containers, restartPolicy, ...podFields } = pod.spec;
  const primary: Partial<(typeof containers)[number]> = containers[index] ?? {};
  const { name, image, imagePullPolicy, command, args, env, resources, ...containerFields } = primary;
  const others = containers.toSpliced(index, 1);
  if (others.some((other) => other.name === 'trial')) {
    notes.refuse([...POD_PATH, 'spec', 'containers'], 'Parzen takes the one named trial for the primary: rename it');
  }
  if (restartPolicy === 'OnFailure') {
    const message = 'left out: a trial that fails runs again in a new pod, as often as trial.retries says';
    notes.add([...POD_PATH, 'spec', 'restartPolicy'], message);
  }
  if (Object.keys({ ...job.metadata.labels, ...job.metadata.annotations }).length > 0) {
    notes.add([...PATH, 'metadata'], 'left out, since there is no Job: move what pods need to trial.template.metadata');
  }
  const needsContainers = others.length > 0 || unlessEmpty(containerFields);
  return {
    image,
    imagePullPolicy,
    command,
    args,
    env: references.used.has('Namespace') ? [NAMESPACE_VARIABLE, ...(env ?? [])] : env,
    resources,
    timeout: job.spec.activeDeadlineSeconds,
    retries: job.spec.backoffLimit === 0 ? undefined : job.spec.backoffLimit,
    keepPods: trialTemplate.retain ? 'all' : undefined,
    template: unlessEmpty({
      metadata: unlessEmpty(pod.metadata),
      spec: unlessEmpty({ ...podFields, containers: needsContainers && [{ name, ...containerFields }, ...others] }),
    }),
  };
}
