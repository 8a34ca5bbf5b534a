import { trialsOf } from '../../client/convert/history.ts';
import { convertExperiment, type Conversion } from '../../client/convert/katib.ts';
import { toYaml } from '../../client/convert/yaml.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { readDocuments, type SourceDocument } from '../../client/manifest/documents.ts';
import { isRecord } from '../../operator/api/json.ts';
import { oneLine } from '../../operator/api/text.ts';

function kindOf({ value }: SourceDocument): string {
  return isRecord(value) && typeof value.kind === 'string' ? oneLine(value.kind) : 'a document with no kind';
}

function kindsOf(documents: SourceDocument[]): string {
  return [...new Set(documents.map(kindOf))].join(', ');
}

function describeExperiment({ value }: SourceDocument): string {
  const { name, namespace } = isRecord(value) && isRecord(value.metadata) ? value.metadata : {};
  return oneLine([namespace, name].filter((part) => typeof part === 'string').join('/')) || 'an Experiment';
}

/** The notes on the documents that are neither an Experiment nor one of its Trials. */
function notesOnOthers(file: string, documents: SourceDocument[], experiments: SourceDocument[]): string[] {
  const used = new Set(experiments.flatMap((experiment) => [experiment, ...trialsOf(experiment, documents)]));
  const others = documents.filter((document) => !used.has(document));
  const trials = others.filter((document) => kindOf(document) === 'Trial').length;
  const kinds = kindsOf(others.filter((document) => kindOf(document) !== 'Trial'));
  return [
    ...(trials > 0 ? [`${file}: ${trials} of the Trials left out, since their Experiment is not here`] : []),
    ...(kinds ? [`${file}: left out, as not an Experiment: ${kinds}`] : []),
  ];
}

/** `parzen convert`. Prints the jobs of the Experiments that convert, and fails if any does not. */
export async function convert(file: string): Promise<number> {
  const documents = await readDocuments(file);
  const experiments = documents.filter((document) => kindOf(document) === 'Experiment');
  if (experiments.length === 0) {
    const found = documents.length > 0 ? `only ${kindsOf(documents)}` : 'nothing';
    throw new InputError(`${file}: no Katib Experiment here; the file holds ${found}`);
  }
  const conversions: Conversion[] = [];
  const refusals: string[] = [];
  for (const experiment of experiments) {
    try {
      conversions.push(convertExperiment(experiment, documents));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.push(`${describeExperiment(experiment)} was not converted:\n${error.message}`.replaceAll('\n', '\n  '));
    }
  }
  process.stdout.write(conversions.map(({ job }) => toYaml(job)).join('---\n'));
  const notes = [...conversions.flatMap((each) => each.notes), ...notesOnOthers(file, documents, experiments)];
  if (notes.length > 0) console.error(['Not carried over as it was:', ...notes].join('\n  '));
  if (refusals.length === 0) return EXIT.succeeded;
  const count = experiments.length > 1 ? [`Converted ${conversions.length} of ${experiments.length} Experiments.`] : [];
  throw new InputError([...refusals, ...count].join('\n'));
}
