/** Shares this machine's GPUs and cores among the attempts of a local job. */
import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { isRecord } from '../../../operator/api/json.ts';
import type { Spec } from '../../../operator/api/spec/spec.ts';
import { racesRuns, runCount } from '../../../operator/api/spec/validation.ts';
import { resolveTemplate } from '../../../operator/api/trial/container.ts';
import type { Launch } from '../../../operator/engine/state/actions.ts';
import { sharesMetricsFile } from './metrics-watcher.ts';

const GPU = 'nvidia.com/gpu';
const VISIBLE_DEVICES = 'CUDA_VISIBLE_DEVICES';
/**
 * The variables that limit the threads of numeric libraries. A library whose own variable is unset uses
 * `OMP_NUM_THREADS`.
 */
const THREAD_VARIABLES = [
  'OMP_NUM_THREADS',
  'MKL_NUM_THREADS',
  'OPENBLAS_NUM_THREADS',
  'NUMEXPR_NUM_THREADS',
  'VECLIB_MAXIMUM_THREADS',
];

function declares({ trial }: Spec, variable: string): boolean {
  return resolveTemplate(trial).container.env?.some(({ name }) => name === variable) ?? false;
}

/** How many GPUs to give each attempt. It is 0 if the manifest sets `CUDA_VISIBLE_DEVICES` itself. */
export function gpusWanted(spec: Spec): number {
  const { resources } = resolveTemplate(spec.trial).container;
  const amounts = isRecord(resources) ? [resources.limits, resources.requests].filter(isRecord) : [];
  const count = Math.ceil(Number(amounts.find((amount) => GPU in amount)?.[GPU]));
  return count > 0 && !declares(spec, VISIBLE_DEVICES) ? count : 0;
}

function findGpus(env: NodeJS.ProcessEnv): string[] {
  const query = ['--query-gpu=index', '--format=csv,noheader'];
  const listed = env[VISIBLE_DEVICES]?.split(',').map((device) => device.trim());
  if (!listed) {
    const { status, stdout } = spawnSync('nvidia-smi', query, { env, encoding: 'utf8', timeout: 30_000 });
    return status === 0 ? (stdout.match(/^\d+/gm) ?? []) : [];
  }
  // CUDA ignores an invalid entry, such as -1, and all that follow it.
  const end = listed.findIndex((device) => !/^(\d+|(GPU|MIG)-\S+)$/.test(device));
  return [...new Set(end < 0 ? listed : listed.slice(0, end))];
}

export class Machine {
  readonly cores = availableParallelism();
  readonly #env: NodeJS.ProcessEnv;
  readonly #busy = new Set<string>();
  #gpus: string[] | undefined;

  constructor(env: NodeJS.ProcessEnv) {
    this.#env = env;
  }

  get gpus(): string[] {
    return (this.#gpus ??= findGpus(this.#env));
  }

  /** How many attempts of this job can run at once. */
  concurrency(spec: Spec): number {
    if (sharesMetricsFile(spec)) return 1;
    const attempts =
      Math.min(spec.parallelism, spec.maxTrials ?? Infinity) * (racesRuns(spec) ? 1 : (runCount(spec) ?? 1));
    const wanted = gpusWanted(spec);
    return wanted > 0 && this.gpus.length > 0 ? Math.min(attempts, Math.floor(this.gpus.length / wanted)) : attempts;
  }

  /** How many GPUs each attempt of this job gets. */
  gpusPerAttempt(spec: Spec): number {
    const wanted = gpusWanted(spec);
    return wanted > 0 && this.gpus.length > 0 ? wanted : 0;
  }

  /**
   * Reserves GPUs for one attempt. Returns an empty list if it needs none or the machine has none, and undefined if it
   * must wait.
   */
  takeGpus(spec: Spec): string[] | undefined {
    const wanted = this.gpusPerAttempt(spec);
    if (wanted === 0) return [];
    const free = this.gpus.filter((device) => !this.#busy.has(device)).slice(0, wanted);
    if (free.length < wanted) return undefined;
    for (const device of free) this.#busy.add(device);
    return free;
  }

  releaseGpus(devices: string[]): void {
    for (const device of devices) this.#busy.delete(device);
  }

  /**
   * The variables that keep an attempt to its share of the GPUs and cores. The refit runs alone, so it gets every core.
   */
  variablesFor({ spec, id }: Pick<Launch, 'spec' | 'id'>, devices: string[]): Record<string, string> {
    const isSet = (name: string): boolean => Boolean(this.#env[name]) || declares(spec, name);
    const sharers = id.trial === 'refit' ? 1 : this.concurrency(spec);
    const unset = sharers > 1 && !isSet('OMP_NUM_THREADS') ? THREAD_VARIABLES.filter((name) => !isSet(name)) : [];
    const threads = String(Math.max(1, Math.floor(this.cores / sharers)));
    // nvidia-smi numbers devices by their bus, and CUDA by default by their speed.
    const isByBus = devices.length > 0 && !isSet(VISIBLE_DEVICES) && !isSet('CUDA_DEVICE_ORDER');
    return {
      ...Object.fromEntries(unset.map((name) => [name, threads])),
      ...(devices.length > 0 && { [VISIBLE_DEVICES]: devices.join() }),
      ...(isByBus && { CUDA_DEVICE_ORDER: 'PCI_BUS_ID' }),
    };
  }
}
