import type { Report } from '../../client/display/job-views.ts';
import { bestFirst } from '../../client/display/values.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { logEnds } from '../../client/source/logs.ts';
import { readWhole, type SourceOptions } from '../../client/source/source.ts';
import { pageHtml } from '../../dashboard/server/page.ts';
import { updateView } from '../../dashboard/server/views.ts';
import { writeOutput } from '../write-file.ts';

export interface ReportOptions extends SourceOptions {
  output?: string;
  logs: boolean;
}

/** Enough to see how the best trials ended, in a file that can still be mailed. */
const LOGS = { trials: 50, lines: 40 };

/** `parzen report` */
export async function report(name: string, options: ReportOptions): Promise<number> {
  const file = options.output ?? `${name}.html`;
  if (file === 'json' || file === 'yaml') {
    throw new InputError(`a report is HTML, and -o names its file: for data, use parzen trials ${name} -o ${file}`);
  }
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const data: Report = { ...updateView(job, Date.now()), logs: {} };
  if (options.logs) {
    for (const { number } of bestFirst(data.trials, job.spec).slice(0, LOGS.trials)) {
      data.logs[number] = await logEnds(source, job, String(number), LOGS.lines);
    }
  } else {
    data.trials = data.trials.map(({ logTail, ...trial }) => trial);
    if (data.job.refit) data.job.refit = { ...data.job.refit, logTail: undefined };
  }
  writeOutput(file, pageHtml(data), 'w');
  if (file !== '-') console.log(`Wrote ${file}. It opens in any browser, offline too.`);
  return EXIT.succeeded;
}
