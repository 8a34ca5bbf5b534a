import { existsSync, readFileSync, statSync } from 'node:fs';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { reportHtml } from '../../dashboard/server/report.ts';
import { writeOutput } from '../write-file.ts';

export interface ReportOptions extends SourceOptions {
  output?: string;
  logs: boolean;
}

/** Whether a report would destroy what this file holds: it has something in it, and neither its name nor that is HTML. */
function holdsOtherData(file: string): boolean {
  if (file === '-' || /\.html?$/i.test(file) || !existsSync(file)) return false;
  const stats = statSync(file);
  return stats.isFile() && stats.size > 0 && !/^<!doctype html>/i.test(readFileSync(file).toString('utf8', 0, 20));
}

/** `parzen report` */
export async function report(name: string, options: ReportOptions): Promise<number> {
  const file = options.output ?? `${name}.html`;
  if (file === 'json' || file === 'yaml') {
    throw new InputError(`a report is HTML, and -o names its file: for data, use parzen trials ${name} -o ${file}`);
  }
  if (holdsOtherData(file)) {
    throw new InputError(
      `-o: ${file} exists and is not a report, so it was left alone: name a new file, or one that ends in .html`,
    );
  }
  const source = await chooseSource(options, name);
  writeOutput(file, await reportHtml(source, await readWhole(source, { name }), options), 'w');
  if (file !== '-') console.log(`Wrote ${file}. It opens in any browser, offline too.`);
  return EXIT.succeeded;
}
