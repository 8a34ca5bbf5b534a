/** Katib's algorithm, early stopping and budgets. */
import { own } from '../../operator/api/json.ts';
import { algorithmSchema } from '../../operator/api/spec/algorithm.ts';
import type { KatibParameter, KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';

const ALGORITHMS: Record<string, string> = {
  random: 'random',
  grid: 'grid',
  tpe: 'tpe',
  'multivariate-tpe': 'tpe',
  sobol: 'sobol',
  cmaes: 'cmaes',
  bayesianoptimization: 'auto',
};

/** Katib runs without end where no budget is given, and a TuningJob must have one. */
const DEFAULT_TRIALS = 100;

const PRUNING_REQUIREMENT =
  'a trial must report its objective together with a step or an epoch, as in "epoch=3 loss=0.21"';

/**
 * Returns the parameter that Hyperband itself sets, such as the epochs, fixed at its highest value, since pruning takes
 * the place of shorter runs. Undefined unless the Experiment uses Hyperband and names that parameter and value.
 */
export function fullResource({ algorithm, parameters }: KatibSpec): KatibParameter | undefined {
  const setting = (key: string): string | undefined =>
    algorithm.algorithmSettings.find(({ name }) => name === key)?.value;
  const resource = parameters.find(({ name }) => name === setting('resource_name'));
  const most = setting('r_l');
  if (algorithm.algorithmName !== 'hyperband' || !resource || !most) return undefined;
  return { name: resource.name, parameterType: 'discrete', feasibleSpace: { list: [most] } };
}

/** Returns the Katib settings that `names` maps to Parzen's, as numbers under Parzen's names. The others get a note. */
function settings(
  spec: KatibSpec,
  field: 'algorithm' | 'earlyStopping',
  names: Record<string, string>,
  notes: Notes,
): Record<string, number | undefined> {
  const entries = (spec[field]?.algorithmSettings ?? []).flatMap(({ name, value }, index): [string, number][] => {
    if (fullResource(spec) && ['resource_name', 'r_l'].includes(name)) return [];
    const ours = own(names, name);
    if (ours && /^\d+$/.test(value)) return [[ours, Number(value)]];
    const why = ours ? `${JSON.stringify(value)} is not a whole number` : 'Parzen has no such setting';
    notes.add([field, 'algorithmSettings', index], `${name} is left out, since ${why}`);
    return [];
  });
  return Object.fromEntries(entries);
}

function algorithmFields(spec: KatibSpec, notes: Notes): object {
  const theirs = spec.algorithm.algorithmName;
  const path = ['algorithm', 'algorithmName'];
  if (theirs === 'pbt')
    notes.refuse(path, "Parzen has no population-based training: choose another of Katib's algorithms");
  if (theirs === 'hyperband') {
    const message = `hyperband became random search with asha pruning, and every trial gets the full resource; ${PRUNING_REQUIREMENT}`;
    notes.add(path, message);
    const { seed, ...pruning } = settings(spec, 'algorithm', { random_state: 'seed', eta: 'reductionFactor' }, notes);
    return { algorithm: 'random', seed, pruning: { algorithm: 'asha', ...pruning } };
  }
  const algorithm = algorithmSchema.safeParse(own(ALGORITHMS, theirs) ?? null).data;
  if (!algorithm) notes.add(path, `Parzen has no ${theirs}, so the job uses the default algorithm`);
  const hasModel = ['tpe', 'auto', undefined].includes(algorithm);
  const startup = hasModel && { n_startup_trials: 'startupTrials', n_initial_points: 'startupTrials' };
  const { seed, startupTrials } = settings(spec, 'algorithm', { random_state: 'seed', ...startup }, notes);
  return { algorithm, algorithmOptions: startupTrials === undefined ? undefined : { startupTrials }, seed };
}

function pruningFields(spec: KatibSpec, notes: Notes): object {
  const theirs = spec.earlyStopping?.algorithmName;
  if (theirs !== 'medianstop') {
    if (theirs !== undefined) notes.add(['earlyStopping'], `left out, since Parzen has no ${theirs}: see spec.pruning`);
    return {};
  }
  notes.add(['earlyStopping'], `became median pruning, for which ${PRUNING_REQUIREMENT}`);
  // Katib's default for start_step.
  const { minStep = 4 } = settings(spec, 'earlyStopping', { start_step: 'minStep' }, notes);
  return { pruning: { algorithm: 'median', minStep } };
}

export function searchFields(spec: KatibSpec, notes: Notes): object {
  const { maxTrialCount, maxFailedTrialCount: failures } = spec;
  const isEndless = maxTrialCount === undefined && spec.algorithm.algorithmName !== 'grid';
  if (isEndless) notes.add(['maxTrialCount'], `a job needs a budget, so maxTrials is ${DEFAULT_TRIALS}`);
  return {
    ...algorithmFields(spec, notes),
    ...pruningFields(spec, notes),
    maxTrials: isEndless ? DEFAULT_TRIALS : maxTrialCount,
    parallelism: spec.parallelTrialCount,
    // Katib fails on reaching its limit, and Parzen on passing it.
    maxFailedTrials: failures === undefined ? undefined : Math.max(failures - 1, 0),
  };
}
