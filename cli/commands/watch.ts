import { EXIT } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { isOver } from '../../client/source/job-state.ts';
import type { JobName, JobSource, SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { jobsText, type DocumentFormat, type JobFormat } from '../terminal/document.ts';
import { summaryOf } from '../terminal/summary.ts';
import { WatchView } from '../terminal/watch.ts';

export interface WatchOptions extends SourceOptions {
  output?: DocumentFormat;
}

async function untilOver(source: JobSource, name: JobName): Promise<TuningJob> {
  const view = new WatchView(process.stderr);
  try {
    return await source.follow(name, {
      see(job) {
        view.show(job);
        return isOver(job);
      },
      warn: (message) => view.warn(message),
    });
  } finally {
    view.close();
  }
}

/** Follows jobs to their ends, one after another, and prints the same summaries as `parzen run`. */
export async function watchJobs(source: JobSource, names: JobName[], output?: JobFormat): Promise<number> {
  const jobs: TuningJob[] = [];
  for (const name of names) {
    const job = await untilOver(source, name);
    (output ? process.stderr : process.stdout).write(`${summaryOf(job)}\n`);
    jobs.push(output && output !== 'name' ? await source.withHistory(job) : job);
  }
  if (output) console.log(jobsText(jobs, output));
  return jobs.every(({ status }) => status?.phase === 'Succeeded') ? EXIT.succeeded : EXIT.failed;
}

/** `parzen watch` */
export async function watch(name: string, options: WatchOptions): Promise<number> {
  return watchJobs(await chooseSource(options, name), [{ name }], options.output);
}
