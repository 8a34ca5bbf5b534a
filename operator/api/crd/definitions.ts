import { z } from 'zod';
import { GROUP } from '../job.ts';
import { LIMITS } from '../limits.ts';
import { editRules } from '../rules/edit-rules.ts';
import { metricsFileRules } from '../rules/metrics-file-rules.ts';
import { kindEditRule, resourceRules } from '../rules/resource-rules.ts';
import { parameterRules, spaceRules } from '../rules/space-rules.ts';
import { constraintRules, specRules } from '../rules/spec-rules.ts';
import { imageRule } from '../rules/trial-rules.ts';
import { warmStartRules } from '../rules/warm-start-rules.ts';
import { jsonObject } from '../schema/fields.ts';
import type { Rule } from '../schema/rule.ts';
import { parameterSchema, spaceSchema } from '../space/space.ts';
import { constraintSchema, specSchema, warmStartSchema } from '../spec/spec.ts';
import { workspaceRules, workspaceSchema } from '../spec/workspace.ts';
import { statusSchema, trialSchema, INITIAL_STATUS } from '../status/status.ts';
import { trialSpecSchema } from '../trial/trial-spec.ts';
import { structural, type OpenApi, type Validation } from './structural.ts';

function validations(rules: readonly Rule<never>[], nameOfItem?: string): { 'x-kubernetes-validations': Validation[] } {
  const validation = ({ cel, message, field }: Rule<never>): Validation => ({
    rule: cel,
    ...(nameOfItem ? { messageExpression: `${nameOfItem} + ${JSON.stringify(`: ${message}`)}` } : { message }),
    ...(field && { fieldPath: `.${field}` }),
  });
  return { 'x-kubernetes-validations': rules.map(validation) };
}

export function jobSchema(): OpenApi {
  const additions = new Map<z.core.$ZodType, object>([
    [specSchema, validations(specRules)],
    [spaceSchema, validations(spaceRules)],
    [parameterSchema, validations(parameterRules, 'self.name')],
    [constraintSchema, validations(constraintRules, 'self.metric')],
    [trialSpecSchema, validations([imageRule, ...resourceRules, ...metricsFileRules])],
    [warmStartSchema, validations(warmStartRules)],
    [workspaceSchema, validations(workspaceRules)],
  ]);
  const nameRule = {
    rule: `self.metadata.name.size() <= ${LIMITS.jobName}`,
    message: `metadata.name may have ${LIMITS.jobName} characters at most, since it becomes a label`,
  };
  const ofEdits = validations(editRules.map((rule) => ({ ...rule, field: `spec.${rule.field ?? ''}` })));
  return {
    type: 'object',
    description:
      'A search for the hyperparameters that give the best model. Each trial runs as a pod, or as a resource such as a JobSet.',
    required: ['spec'],
    properties: {
      spec: { ...structural(specSchema, additions), description: 'What to tune, how, and for how long.' },
      // Without the default, Flux and `helm --wait` would take a job that has no status yet for done.
      status: { ...structural(statusSchema), description: 'What the search has done so far.', default: INITIAL_STATUS },
    },
    'x-kubernetes-validations': [nameRule, kindEditRule, ...ofEdits['x-kubernetes-validations']],
  };
}

function archiveSchema(): OpenApi {
  const trials = z.array(trialSchema).describe('Finished trials, as they stood in the status. Cannot be changed.');
  const status = jsonObject.optional().describe('Only in `UID-import`: the status that an imported job starts with.');
  return {
    ...structural(z.object({ trials, status })),
    description: "Trials that have left a large TuningJob's status. Named by the job's UID and a number from 0.",
    'x-kubernetes-validations': [{ rule: 'self.trials == oldSelf.trials', message: 'an archive cannot be changed' }],
  };
}

const AGE = { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' };

function definition(kind: string, names: object, version: object, openAPIV3Schema: OpenApi): object {
  const singular = kind.toLowerCase();
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${singular}s.${GROUP}`, annotations: { 'helm.sh/resource-policy': 'keep' } },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { kind, singular, plural: `${singular}s`, ...names },
      versions: [{ name: 'v1', served: true, storage: true, ...version, schema: { openAPIV3Schema } }],
    },
  };
}

/** The CRDs, by plural name. */
export function definitions(): Record<string, object> {
  const jobColumns = [
    { name: 'Phase', type: 'string', jsonPath: '.status.phase' },
    { name: 'Progress', type: 'string', jsonPath: '.status.progress' },
    { name: 'Best', type: 'number', jsonPath: '.status.best.value' },
    { name: 'Reason', type: 'string', jsonPath: '.status.reason' },
    AGE,
    { name: 'Parameters', type: 'string', jsonPath: '.status.best.params', priority: 1 },
  ];
  const archiveColumns = [{ name: 'Job', type: 'string', jsonPath: '.metadata.ownerReferences[0].name' }, AGE];
  const jobVersion = { subresources: { status: {} }, additionalPrinterColumns: jobColumns };
  return {
    tuningjobs: definition('TuningJob', { shortNames: ['tj'] }, jobVersion, jobSchema()),
    trialarchives: definition('TrialArchive', {}, { additionalPrinterColumns: archiveColumns }, archiveSchema()),
  };
}
