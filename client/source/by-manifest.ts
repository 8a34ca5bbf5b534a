import { InputError } from '../errors.ts';
import { locateJob, stateDirsAround } from '../local/state/locate.ts';
import { readManifests } from '../manifest/jobs.ts';
import { LocalSource } from './local.ts';
import type { SourceOptions } from './source.ts';

/**
 * Returns the name of a manifest's job, and the source options that find that job rather than another of the same name.
 */
export async function jobOfManifest(file: string, options: SourceOptions): Promise<[string, SourceOptions]> {
  const [manifest, ...others] = (await readManifests(file)).manifests;
  if (!manifest || others.length > 0) throw new InputError(`${file} holds several jobs: give the name of one`);
  if (manifest.isNameGenerated)
    throw new InputError(`${file} has a generateName, so each of its jobs has another name: parzen list shows them`);
  const { name, namespace } = manifest.metadata;
  if (options.stateDir !== undefined) return [name, { namespace: options.namespace ?? namespace ?? 'default' }];
  if (options.namespace ?? options.context ?? options.kubeconfig)
    return [name, { namespace: options.namespace ?? namespace }];
  const { stateDir, exists } = locateJob(manifest, file);
  if (exists) return [name, { stateDir, namespace: namespace ?? 'default' }];
  const hasJobOfSameName = stateDirsAround().some((folder) => new LocalSource(folder).find(name).length > 0);
  if (hasJobOfSameName)
    throw new InputError(
      `${file} has not run here, and the ${name} that has is another job. For a job on a cluster, add -n`,
    );
  return [name, { namespace }];
}
