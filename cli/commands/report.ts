import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { reportHtml } from '../../dashboard/server/report.ts';
import { writeOutput } from '../write-file.ts';

export interface ReportOptions extends SourceOptions {
  output?: string;
  logs: boolean;
}

/** `parzen report` */
export async function report(name: string, options: ReportOptions): Promise<number> {
  const file = options.output ?? `${name}.html`;
  if (file === 'json' || file === 'yaml') {
    throw new InputError(`a report is HTML, and -o names its file: for data, use parzen trials ${name} -o ${file}`);
  }
  const source = await chooseSource(options, name);
  writeOutput(file, await reportHtml(source, await readWhole(source, { name }), options), 'w');
  if (file !== '-') console.log(`Wrote ${file}. It opens in any browser, offline too.`);
  return EXIT.succeeded;
}
