import { convertExperiment } from '../../client/convert/katib.ts';
import { toYaml } from '../../client/convert/yaml.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { readDocuments, type SourceDocument } from '../../client/manifest/documents.ts';
import { isRecord } from '../../operator/api/json.ts';
import { oneLine } from '../../operator/api/text.ts';

function kindOf({ value }: SourceDocument): string {
  return isRecord(value) && typeof value.kind === 'string' ? oneLine(value.kind) : 'a document with no kind';
}

/** `parzen convert`. Prints nothing to stdout unless every Experiment of the file converts. */
export async function convert(file: string): Promise<number> {
  const documents = await readDocuments(file);
  const experiments = documents.filter((document) => kindOf(document) === 'Experiment');
  const others = [...new Set(documents.map(kindOf))].filter((kind) => kind !== 'Experiment').join(', ');
  if (experiments.length === 0) {
    throw new InputError(`${file}: no Katib Experiment here; the file holds ${others ? `only ${others}` : 'nothing'}`);
  }
  const conversions = experiments.map((experiment) => convertExperiment(experiment, documents));
  process.stdout.write(conversions.map(({ job }) => toYaml(job)).join('---\n'));
  const notes = conversions.flatMap((conversion) => conversion.notes);
  if (others) notes.push(`${file}: left out, as not an Experiment: ${others}`);
  if (notes.length > 0) console.error(['Not carried over as it was:', ...notes].join('\n  '));
  return EXIT.succeeded;
}
