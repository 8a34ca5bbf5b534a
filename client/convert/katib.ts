/** One Katib Experiment as a TuningJob. */
import { API_VERSION } from '../../operator/api/job.ts';
import { isRecord } from '../../operator/api/json.ts';
import { InputError } from '../errors.ts';
import { clusterProblems } from '../manifest/cluster-manifests.ts';
import type { SourceDocument } from '../manifest/documents.ts';
import { describeProblems, parseManifest, type Manifest } from '../manifest/jobs.ts';
import { convertCollector } from './collector.ts';
import { experimentSchema, type Experiment } from './experiment.ts';
import { historyFields, trialsOf } from './history.ts';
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

/** Checks that a job could run on a cluster, and shows its problems at the Experiment's lines. */
function checked(job: object, document: SourceDocument): Manifest {
  // Each parameter keeps its index, so a problem in `space` can be shown at its line in the user's `parameters`.
  const locate: SourceDocument['locate'] = (path) =>
    document.locate(path.map((key) => (key === 'space' ? 'parameters' : key)));
  try {
    const manifest = parseManifest({ value: JSON.parse(JSON.stringify(job)), locate });
    const problems = clusterProblems(manifest.spec);
    if (problems.length > 0) throw new InputError(describeProblems(manifest, problems));
    return manifest;
  } catch (error) {
    throw new InputError(`this Experiment would make an invalid TuningJob:\n${(error as Error).message}`);
  }
}

/** Converts one Experiment. `file` is every document of its file, among which its Trials and a ConfigMap may be. */
export function convertExperiment(document: SourceDocument, file: SourceDocument[]): Conversion {
  const notes: Notes = new Notes(document);
  if (isRecord(document.value) && isRecord(document.value.spec) && document.value.spec.nasConfig) {
    notes.refuse(['nasConfig'], 'Parzen tunes parameters, and has no neural architecture search');
  }
  const experiment = notes.parse(experimentSchema, document.value, []);
  const { spec } = experiment;
  const resource = fullResource(spec);
  const parameters = spec.parameters.map((parameter) => (parameter.name === resource?.name ? resource : parameter));
  const collector = convertCollector(spec, notes);
  const job = {
    apiVersion: API_VERSION,
    kind: 'TuningJob',
    metadata: convertMetadata(experiment),
    spec: {
      space: parameters.map((parameter, index) => convertParameter(parameter, index, notes)),
      objectives: [convertObjective(spec)],
      ...searchFields(spec, notes),
      trial: {
        ...convertTrial(experiment, file, notes),
        metricsFile: collector.metricsFile,
        metricPatterns: metricPatterns(spec, collector, notes),
      },
    },
  };
  const history = historyFields(experiment, trialsOf(document, file), checked(job, document).spec, notes);
  return { job: checked({ ...job, spec: { ...job.spec, ...history } }, document).value, notes: notes.lines() };
}
