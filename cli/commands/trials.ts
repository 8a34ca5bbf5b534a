import { columnsOf, csvText, recordsJson, type Column } from '../../client/display/columns.ts';
import { bestFirst, sortedBy } from '../../client/display/values.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { closestHint } from '../../operator/api/schema/closest-hint.ts';
import { paintFor } from '../terminal/colour.ts';
import { documentText, type DocumentFormat } from '../terminal/document.ts';
import { trialTable } from '../terminal/table.ts';

export interface TrialsOptions extends SourceOptions {
  output?: DocumentFormat | 'csv';
  sortBy?: string;
  reverse?: boolean;
  limit?: number;
}

/** Maps the table's headings to the names of their columns, so that --sort-by takes either. */
const HEADINGS = new Map([
  ['trial', 'number'],
  ['took', 'seconds'],
  ['state', 'state'],
]);

function columnNamed(columns: Column[], name: string): Column {
  for (const candidate of [name, `metrics.${name}`, `params.${name}`, HEADINGS.get(name.toLowerCase())]) {
    const column = columns.find((each) => each.name === candidate);
    if (column) return column;
  }
  const known = columns.map((column) => column.name.replace(/^(metrics|params)\./, ''));
  throw new InputError(
    `--sort-by: no column "${name}"${closestHint(name, known) || `; there are ${known.join(', ')}`}`,
  );
}

/** `parzen trials` */
export async function trials(name: string, options: TrialsOptions): Promise<number> {
  const { output, sortBy, reverse, limit } = options;
  const job = await readWhole(await chooseSource(options, name), { name });
  const all = job.status?.trials ?? [];
  const columns = columnsOf(job.spec, all);
  const sorted = sortBy ? sortedBy(all, columnNamed(columns, sortBy).read, reverse ? -1 : 1) : bestFirst(all, job.spec);
  const shown = (reverse && !sortBy ? sorted.reverse() : sorted).slice(0, limit);
  if (output === 'csv') console.log(csvText(columns, shown));
  else if (output) console.log(documentText(recordsJson(columns, shown), output));
  else if (all.length === 0) console.error(`${name} has no trials yet.`);
  else console.log(trialTable(job, shown, paintFor(process.stdout)));
  return EXIT.succeeded;
}
