import type { TuningJob } from '../../operator/api/job.ts';
import { EXIT } from '../errors.ts';
import { chooseSource } from '../source/choose.ts';
import type { JobName, JobSource, SourceOptions } from '../source/source.ts';
import { objectsText, type DocumentFormat } from '../view/document.ts';
import { isOver } from '../view/job-state.ts';
import { summaryOf } from '../view/summary.ts';
import { WatchView } from '../view/watch.ts';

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

/** Follows jobs to their ends, one after another, and prints what `parzen run` would. */
export async function watchJobs(source: JobSource, names: JobName[], output?: DocumentFormat): Promise<number> {
  const jobs: TuningJob[] = [];
  for (const name of names) {
    const job = await untilOver(source, name);
    (output ? process.stderr : process.stdout).write(`${summaryOf(job)}\n`);
    jobs.push(output ? await source.withHistory(job) : job);
  }
  if (output) console.log(objectsText(jobs, output));
  return jobs.every(({ status }) => status?.phase === 'Succeeded') ? EXIT.succeeded : EXIT.failed;
}

/** `parzen watch` */
export async function watch(name: string, options: WatchOptions): Promise<number> {
  return watchJobs(await chooseSource(options, name), [{ name }], options.output);
}
