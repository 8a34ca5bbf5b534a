import type { Report } from '../../client/display/job-views.ts';
import { bestFirst } from '../../client/display/values.ts';
import { logEnds } from '../../client/source/logs.ts';
import type { JobSource } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { pageHtml } from './page.ts';
import { updateView } from './views.ts';

/** How much of the logs a report holds: enough to see how the best trials ended, in a file that can still be mailed. */
const LOGS = { trials: 50, lines: 40 };

/** A job's page as one file that needs no server. `job` must come from `readWhole`. */
export async function reportHtml(source: JobSource, job: TuningJob, { logs }: { logs: boolean }): Promise<string> {
  const data: Report = { ...updateView(job, Date.now()), logs: {} };
  if (logs) {
    for (const { number } of bestFirst(data.trials, job.spec).slice(0, LOGS.trials)) {
      data.logs[number] = await logEnds(source, job, String(number), LOGS.lines);
    }
    if (data.job.refit) data.logs.refit = await logEnds(source, job, 'refit', LOGS.lines);
  } else {
    data.trials = data.trials.map(({ logTail, ...trial }) => trial);
    if (data.job.refit) data.job.refit = { ...data.job.refit, logTail: undefined };
  }
  return pageHtml(data);
}
