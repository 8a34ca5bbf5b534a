import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { readExport, withTrials, type ExportedJob } from '../../client/export/export-file.ts';
import { importLocally } from '../../client/export/import-locally.ts';
import { importToCluster, mayLackFiles } from '../../client/export/import-to-cluster.ts';
import { storedName } from '../../client/job-name.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import { hasEnded } from '../../operator/api/status/status.ts';
import { ANNOTATIONS } from '../../operator/contract/names.ts';

export interface ImportOptions extends SourceOptions {
  name?: string;
}

const READ_ERRORS: Record<string, string> = {
  ENOENT: 'no such file',
  EISDIR: 'this is a folder',
  EACCES: 'no permission',
};

async function read(file: string): ReturnType<typeof readExport> {
  const bytes: Readable = file === '-' ? process.stdin : createReadStream(file);
  return readExport(bytes, file === '-' ? 'stdin' : file).catch((error: unknown) => {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code ? new InputError(`cannot read ${file}: ${READ_ERRORS[code] ?? message}`) : error;
  });
}

/** The job under the name and in the namespace that it is to have. */
function renamed(job: ExportedJob, given: string | undefined, namespace: string | undefined): ExportedJob {
  const name = given === undefined ? job.metadata.name : storedName(given);
  const { annotations } = job.metadata;
  const named =
    given === undefined || given === name ? annotations : { ...annotations, [ANNOTATIONS.givenName]: given };
  return { ...job, metadata: { ...job.metadata, name, namespace, annotations: named } };
}

function importHere(exported: ExportedJob, { name, namespace, stateDir = DEFAULT_STATE_DIR }: ImportOptions): void {
  // A local job is filed under the namespace that its manifest names. A job on a cluster does not say whether it names one.
  const { from, metadata } = exported;
  const job = renamed(exported, name, namespace ?? (from === 'local' ? metadata.namespace : undefined));
  importLocally(job, stateDir);
  console.log(
    `Imported ${withTrials(job)} into ${stateDir}. To go on with it, run its manifest or repeat its Python call.`,
  );
  if (from === 'cluster' && !namespace && metadata.namespace !== 'default')
    console.log(
      `If that manifest names its namespace, import it with --state-dir ${stateDir} -n ${metadata.namespace ?? ''} instead.`,
    );
}

async function importThere(exported: ExportedJob, digest: string, options: ImportOptions): Promise<void> {
  const cluster = await ClusterSource.open(options);
  const job = renamed(exported, options.name, cluster.namespace);
  const { status } = await importToCluster(cluster, job, digest);
  console.log(`Imported ${withTrials(job)} into ${cluster.connection.describe(cluster.namespace)}.`);
  if (mayLackFiles(job))
    console.log(
      'It is suspended, since its files did not come along. To go on with it, submit its manifest, with --upload if it needs that, or repeat its Python call. After kubectl apply, it also needs parzen resume.',
    );
  else if (!hasEnded(status))
    console.log(job.spec.suspend ? 'It is suspended, as it was: parzen resume lets it go on.' : 'Its search goes on.');
  const { ttlSecondsAfterFinished: ttl } = job.spec;
  if (ttl !== undefined && hasEnded(status))
    console.log(`It has ttlSecondsAfterFinished, so the operator deletes it ${ttl} s after this import began.`);
}

/** `parzen import`. The whole file is checked before anything is made. */
export async function importFrom(file: string, options: ImportOptions): Promise<number> {
  const { job, digest } = await read(file);
  const { stateDir, namespace, context, kubeconfig } = options;
  if (stateDir === undefined && (namespace ?? context ?? kubeconfig)) await importThere(job, digest, options);
  else importHere(job, options);
  return EXIT.succeeded;
}
