/** `trial.resource`, and the profile that says how to follow a resource of its kind. */
import { z } from 'zod';
import { jsonObject } from '../../schema/fields.ts';

const NAME = { type: 'string', maxLength: 253 };

/** A manifest of any kind. The CRD declares its `apiVersion` and `kind`, so that CEL rules can read them. */
export const resourceSchema = jsonObject.meta({
  crd: {
    type: 'object',
    required: ['apiVersion', 'kind'],
    properties: {
      apiVersion: { ...NAME, description: 'Its group and version, such as `batch/v1`.' },
      kind: { ...NAME, description: 'Its kind, such as `Job`.' },
    },
    'x-kubernetes-preserve-unknown-fields': true,
    'x-kubernetes-map-type': 'atomic',
  },
});

function listOf(pattern: string, message: string): z.ZodArray<z.ZodString> {
  return z.array(z.string().max(512).regex(new RegExp(pattern), message)).max(16);
}

const LABEL = '[A-Za-z0-9][A-Za-z0-9_./-]*';
const TERM = `(!${LABEL}|${LABEL}(=[A-Za-z0-9_.-]*)?)`;
const KEY = '[A-Za-z0-9_-]+';

const states = listOf(
  String.raw`^(condition=[^=]+(=(True|False|Unknown))?|status(\.${KEY})+=.+)$`,
  'must be written like condition=Complete, condition=Ready=False or status.phase=Succeeded',
);
const selectors = listOf(`^${TERM}(,${TERM})*$`, 'must be a label selector such as role=master,index=0 or !index');

export const profileSchema = z.strictObject({
  succeeded: states
    .optional()
    .describe('It has succeeded once any of these holds, such as `condition=Complete` or `status.phase=Succeeded`.'),
  failed: states.optional().describe('It has failed once any of these holds, whatever `succeeded` says.'),
  queued: states.optional().describe('It waits for its turn while any of these holds.'),
  resultPod: selectors
    .optional()
    .describe(
      'Label selectors. The first that matches any pod picks the one that reports the result. By default, any.',
    ),
  container: z
    .string()
    .min(1)
    .max(63)
    .optional()
    .describe('The container that reports the result. By default it is the one named `trial`, or else the first.'),
  elasticPods: selectors
    .optional()
    .describe('Label selectors for the pods that the trial can start without, and go on without.'),
  podLabel: z
    .string()
    .max(317)
    .regex(new RegExp(`^${LABEL}$`), 'must be the key of a label')
    .optional()
    .describe("For pods that come from no pod template in the manifest: the label that holds the resource's name."),
  containers: listOf(String.raw`^spec(\.(${KEY}|\*))*$`, 'must be a path such as spec.trainer or spec.steps.*')
    .optional()
    .describe('For a kind with no pod templates: the paths of the fields that have `command`, `args` and `env`.'),
});

export type Profile = z.output<typeof profileSchema>;

export const API_VERSION_PATTERN = /^[a-z0-9][a-z0-9.-]*\/[a-z0-9]+$/;

export interface ResourceKind {
  apiVersion: string;
  kind: string;
}

export function kindOf({ apiVersion, kind }: Record<string, unknown>): ResourceKind {
  return { apiVersion: String(apiVersion), kind: String(kind) };
}

export function groupOf({ apiVersion }: ResourceKind): string {
  return apiVersion.slice(0, Math.max(0, apiVersion.indexOf('/')));
}
