/**
 * The fields of a Katib Experiment (kubeflow.org/v1beta1) that the conversion reads. The schemas let other fields
 * through, so that the notes can name them as left out.
 */
import { z } from 'zod';

/** Text, or a number or boolean read as text. Katib wants every value quoted, which people often forget. */
export const text = z.preprocess(
  (value) => (['number', 'boolean'].includes(typeof value) ? String(value) : value),
  z.string(),
);
const textMap = z.record(z.string(), text).optional();
const namedValues = z.array(z.object({ name: z.string(), value: text })).default([]);
const algorithm = z.looseObject({ algorithmName: z.string(), algorithmSettings: namedValues });

const parameterSchema = z.looseObject({
  name: z.string(),
  parameterType: z.enum(['double', 'int', 'discrete', 'categorical']),
  feasibleSpace: z.looseObject({
    min: text.optional(),
    max: text.optional(),
    step: text.optional(),
    list: z.array(text).optional(),
    distribution: z.enum(['uniform', 'logUniform', 'normal', 'logNormal', 'unknown']).optional(),
  }),
});

const specSchema = z.looseObject({
  parameters: z.array(parameterSchema).min(1),
  objective: z.looseObject({
    type: z.enum(['minimize', 'maximize']),
    goal: z.number().optional(),
    objectiveMetricName: z.string(),
    additionalMetricNames: z.array(z.string()).default([]),
    metricStrategies: z.array(z.object({ name: z.string(), value: z.enum(['min', 'max', 'latest']) })).default([]),
  }),
  algorithm,
  earlyStopping: algorithm.optional(),
  parallelTrialCount: z.int().default(3),
  maxTrialCount: z.int().optional(),
  maxFailedTrialCount: z.int().optional(),
  resumePolicy: z.string().optional(),
  metricsCollectorSpec: z
    .looseObject({
      collector: z.looseObject({ kind: z.string().optional() }).optional(),
      source: z
        .looseObject({
          fileSystemPath: z
            .looseObject({ path: z.string(), kind: z.string(), format: z.enum(['TEXT', 'JSON']) })
            .partial()
            .optional(),
          filter: z.looseObject({ metricsFormat: z.array(z.string()).optional() }).optional(),
        })
        .optional(),
    })
    .optional(),
  trialTemplate: z.looseObject({
    retain: z.boolean().optional(),
    primaryContainerName: z.string().optional(),
    primaryPodLabels: textMap,
    successCondition: z.string().optional(),
    failureCondition: z.string().optional(),
    trialParameters: z.array(z.object({ name: z.string(), reference: z.string() })).default([]),
    trialSpec: z.unknown().optional(),
    configMap: z.object({ configMapName: z.string(), templatePath: z.string() }).optional(),
  }),
});

export const metadataSchema = z.object({ labels: textMap, annotations: textMap });

export const experimentSchema = z.object({
  apiVersion: z.literal('kubeflow.org/v1beta1'),
  metadata: metadataSchema.extend({
    name: z.string().optional(),
    generateName: z.string().optional(),
    namespace: z.string().optional(),
  }),
  spec: specSchema,
  status: z.object({ trials: z.int().optional() }).optional(),
});

export type Experiment = z.output<typeof experimentSchema>;
export type KatibSpec = Experiment['spec'];
export type KatibParameter = z.output<typeof parameterSchema>;
