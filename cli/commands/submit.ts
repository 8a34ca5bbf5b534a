import { shellLine } from '../../display/shell.ts';
import { API_VERSION, type TuningJob } from '../../operator/api/job.ts';
import { isRecord, own } from '../../operator/api/json.ts';
import { JOBS } from '../../operator/controller/cluster/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import { readClusterManifests } from '../cluster-manifests.ts';
import { EXIT, InputError } from '../errors.ts';
import { describeProblems, keepingStoredTypes, type Manifest } from '../manifest/jobs.ts';
import { withTypes } from '../manifest/number-types.ts';
import { ClusterSource } from '../source/cluster.ts';
import { unless } from '../source/connection.ts';
import { objectsText } from '../view/document.ts';
import { watchJobs, type WatchOptions } from './watch.ts';

export interface SubmitOptions extends WatchOptions {
  watch?: boolean;
}

function jobPath(cluster: ClusterSource, { metadata }: Manifest): string {
  return pathOf(JOBS, metadata.namespace ?? cluster.namespace, metadata.name);
}

/** An apply refuses `field:` with nothing after it. The parsed spec tells those from the nulls that are values. */
function withoutEmptyFields(written: unknown, parsed: unknown): unknown {
  if (Array.isArray(written) && Array.isArray(parsed))
    return written.map((item, i) => withoutEmptyFields(item, parsed[i]));
  if (!isRecord(written) || !isRecord(parsed)) return written;
  const filled = Object.entries(written).filter(([key, value]) => value !== null || own(parsed, key) === null);
  return Object.fromEntries(filled.map(([key, value]) => [key, withoutEmptyFields(value, own(parsed, key))]));
}

/** A server-side apply of the spec as written, so that the cluster's own defaults fill it in. */
function apply(cluster: ClusterSource, manifest: Manifest, dryRun?: 'All'): Promise<TuningJob> {
  const { metadata, value } = manifest;
  const spec = withoutEmptyFields(withTypes(isRecord(value) && value.spec, manifest.types), manifest.spec);
  return cluster.connection.json<TuningJob>({
    method: 'PATCH',
    path: jobPath(cluster, manifest),
    query: { fieldManager: 'parzen-submit', force: true, fieldValidation: 'Strict', dryRun },
    headers: { 'content-type': 'application/apply-patch+yaml' },
    body: { apiVersion: API_VERSION, kind: 'TuningJob', metadata, spec },
  });
}

function checkNamespace(manifest: Manifest, chosen: string | undefined): void {
  const { namespace } = manifest.metadata;
  if (!namespace || !chosen || namespace === chosen) return;
  const message = `is ${namespace}, and -n says ${chosen}: drop one of them`;
  throw new InputError(describeProblems(manifest, [{ path: ['metadata', 'namespace'], message }]));
}

/** The command has -n, so that it cannot be taken for a local run of the same name. */
function watchCommand({ metadata: { name, namespace = '' } }: TuningJob, options: SubmitOptions): string {
  const flags = (['context', 'kubeconfig'] as const).flatMap((flag) =>
    options[flag] ? [`--${flag}`, options[flag]] : [],
  );
  return shellLine(['parzen', 'watch', name, '-n', namespace, ...flags]);
}

/** `parzen submit`. Like `kubectl apply`, it creates a job or edits it. */
export async function submit(file: string, options: SubmitOptions): Promise<number> {
  const manifests = await readClusterManifests(file);
  for (const manifest of manifests) checkNamespace(manifest, options.namespace);
  const cluster = await ClusterSource.open(options);
  const edits = await Promise.all(
    manifests.map(async (manifest) => {
      const before = await cluster.connection.json<TuningJob>({ path: jobPath(cluster, manifest) }).catch(unless(404));
      return { before, manifest: keepingStoredTypes(manifest, before) };
    }),
  );
  if (edits.length > 1) for (const { manifest } of edits) await apply(cluster, manifest, 'All');
  const jobs: TuningJob[] = [];
  for (const { before, manifest } of edits) {
    const job = await apply(cluster, manifest);
    jobs.push(job);
    const { name, namespace = '', generation } = job.metadata;
    const edit = generation === before?.metadata.generation ? 'unchanged' : 'updated';
    const next = options.watch ? 'Ctrl-C leaves it running.' : `Follow it with: ${watchCommand(job, options)}`;
    const stream = (options.output ?? options.watch) ? process.stderr : process.stdout;
    stream.write(`${name} ${before ? edit : 'created'} in ${cluster.connection.describe(namespace)}. ${next}\n`);
  }
  const names = jobs.map(({ metadata }) => metadata);
  if (options.watch) return watchJobs(cluster, names, options.output);
  if (options.output) console.log(objectsText(jobs, options.output));
  return EXIT.succeeded;
}
