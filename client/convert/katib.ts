/** One Katib Experiment as a TuningJob. */
import { API_VERSION } from '../../operator/api/job.ts';
import { isRecord } from '../../operator/api/json.ts';
import { InputError } from '../errors.ts';
import type { SourceDocument } from '../manifest/documents.ts';
import { parseManifest } from '../manifest/jobs.ts';
import { experimentSchema, type Experiment } from './experiment.ts';
import { convertObjective, metricPatterns } from './metrics.ts';
import { Notes } from './notes.ts';
import { fullResource, searchFields } from './search.ts';
import { convertParameter } from './space.ts';
import { convertTrial, unlessEmpty } from './trial.ts';

export interface Conversion {
  job: unknown;
  /** What could not be carried over, each with its file, line and field. */
  notes: string[];
}

function convertMetadata({ metadata }: Experiment): object {
  const { name = metadata.generateName?.replace(/[-.]+$/, ''), namespace, labels } = metadata;
  const annotations = { ...metadata.annotations, 'kubectl.kubernetes.io/last-applied-configuration': undefined };
  return { name, namespace, labels, annotations: unlessEmpty(annotations) };
}

/** Converts one Experiment. `file` is every document of its file, among which a trial template's ConfigMap may be. */
export function convertExperiment(document: SourceDocument, file: SourceDocument[]): Conversion {
  const notes: Notes = new Notes(document);
  if (isRecord(document.value) && isRecord(document.value.spec) && document.value.spec.nasConfig) {
    notes.refuse(['nasConfig'], 'Parzen tunes parameters, and has no neural architecture search');
  }
  const experiment = notes.parse(experimentSchema, document.value, []);
  const { spec } = experiment;
  const resource = fullResource(spec);
  const parameters = spec.parameters.map((parameter) => (parameter.name === resource?.name ? resource : parameter));
  const converted = {
    apiVersion: API_VERSION,
    kind: 'TuningJob',
    metadata: convertMetadata(experiment),
    spec: {
      space: parameters.map((parameter, index) => convertParameter(parameter, index, notes)),
      objectives: [convertObjective(spec, notes)],
      ...searchFields(spec, notes),
      trial: { ...convertTrial(experiment, file, notes), metricPatterns: metricPatterns(spec, notes) },
    },
  };
  const job: unknown = JSON.parse(JSON.stringify(converted));
  // Each parameter keeps its index, so a problem in `space` can be shown at its line in the user's `parameters`.
  const locate: SourceDocument['locate'] = (path) =>
    document.locate(path.map((key) => (key === 'space' ? 'parameters' : key)));
  try {
    parseManifest({ value: job, locate });
  } catch (error) {
    throw new InputError(`this Experiment would make an invalid TuningJob:\n${(error as Error).message}`);
  }
  return { job, notes: notes.lines() };
}
