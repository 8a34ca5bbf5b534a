/** The commands for whole jobs: list and delete. */
import { shortNumber } from '../../client/display/values.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { givenName } from '../../client/job-name.ts';
import { phaseOf, type SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { oneLine } from '../../operator/api/text.ts';
import { documentText, type DocumentFormat } from '../terminal/document.ts';
import { alignedLines } from '../terminal/table.ts';

export interface ListOptions extends SourceOptions {
  output?: DocumentFormat;
}

const createdAt = ({ metadata }: TuningJob): number => Date.parse(metadata.creationTimestamp ?? '') || 0;

function recordOf({ metadata: { name, namespace = 'default', creationTimestamp }, status }: TuningJob): object {
  const { progress, reason, counts, best, usage } = status ?? {};
  return {
    name,
    namespace,
    phase: phaseOf(status),
    progress,
    reason,
    counts,
    best,
    usage,
    createTime: creationTimestamp,
  };
}

function tableOf(jobs: TuningJob[]): string {
  const rows = jobs.map((job) => {
    const { metadata, spec, status } = job;
    const best = status?.best ? `${spec.objectives[0]?.metric ?? ''}=${shortNumber(status.best.value)}` : '-';
    const age = formatDuration(Math.max(1, Math.round((Date.now() - createdAt(job)) / 1000)));
    const cells = [givenName(job), phaseOf(status), status?.progress ?? '-', best, status?.reason ?? '-', age];
    return [metadata.namespace ?? 'default', ...cells].map(oneLine);
  });
  const hasSeveral = new Set(rows.map(([namespace]) => namespace)).size > 1;
  const all = [['NAMESPACE', 'NAME', 'PHASE', 'PROGRESS', 'BEST', 'REASON', 'AGE'], ...rows];
  return alignedLines(all.map((row) => row.slice(hasSeveral ? 0 : 1))).join('\n');
}

/** `parzen list` */
export async function list(options: ListOptions): Promise<number> {
  const source = await chooseSource(options);
  const listed = await source.list(({ name, message }) =>
    console.error(oneLine(`parzen: ${name} is left out: ${message}`)),
  );
  const jobs = listed.sort((a, b) => createdAt(b) - createdAt(a));
  console.error(jobs.length > 0 ? `The jobs in ${source.place}:` : `There are no jobs in ${source.place}.`);
  if (options.output) console.log(documentText(JSON.stringify(jobs.map(recordOf)), options.output));
  else if (jobs.length > 0) console.log(tableOf(jobs));
  return EXIT.succeeded;
}

/**
 * `parzen delete`. A job on a cluster is deleted only if a flag names the cluster. Otherwise, repeating the command for
 * a local job would delete the cluster's job of the same name.
 */
export async function remove(name: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  if (source instanceof ClusterSource && !(options.namespace ?? options.context ?? options.kubeconfig)) {
    await source.get({ name });
    throw new InputError(`there is no local job ${name}. To delete the one on the cluster, add -n ${source.namespace}`);
  }
  await source.delete({ name });
  console.log(`Deleted ${name} from ${source.place}, with its results and files.`);
  return EXIT.succeeded;
}
