import { DEFAULT_STATE_DIR } from '../defaults.ts';
import { InputError } from '../errors.ts';
import { stateDirsAround } from '../local/state/locate.ts';
import { ClusterSource } from './cluster.ts';
import { LocalSource } from './local.ts';
import type { JobSource, SourceOptions } from './source.ts';

const NAMES_SHOWN = 5;

/**
 * Opens the source that the options name. If they name none, it is the nearest state folder that has `job` (or any job,
 * if `job` is undefined), and failing that the cluster.
 */
export async function chooseSource(options: SourceOptions, job?: string): Promise<JobSource> {
  const { stateDir, namespace, allNamespaces, context, kubeconfig } = options;
  if (stateDir !== undefined) return new LocalSource(stateDir, namespace);
  if (namespace ?? allNamespaces ?? context ?? kubeconfig) return ClusterSource.open(options);
  const around = stateDirsAround().map((folder) => new LocalSource(folder));
  const found = around.find((each) => each.find(job).length > 0);
  if (found) return found;
  const local = around.find((each) => each.find().length > 0) ?? new LocalSource(DEFAULT_STATE_DIR);
  return ClusterSource.open(options).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    const others = local.find().map(({ name }) => name);
    const hint = others.length > 0 ? ` (it has ${others.slice(0, NAMES_SHOWN).join(', ')})` : '';
    throw new InputError(
      `no job${job === undefined ? '' : ` "${job}"`} in ${local.place}${hint}, and ${error.message}`,
    );
  });
}
