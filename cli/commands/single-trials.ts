/** The commands that steer single trials: add, rerun and stop. */
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { addTrial, rerunTrial, stopTrial, type Addition } from '../../client/source/single-trials.ts';
import { INTERRUPTED, phaseOf, readWhole, type SourceOptions } from '../../client/source/source.ts';
import type { Json } from '../../operator/api/json.ts';
import { lostFloatProblem } from '../../operator/api/space/given.ts';
import type { Parameter, Params } from '../../operator/api/space/space.ts';
import { valueText } from '../../operator/api/space/values.ts';
import { requiredMetrics, type Spec } from '../../operator/api/spec/spec.ts';
import type { Metrics } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { metricsInWords, paramsInWords } from '../terminal/describe.ts';
import { specAsFound } from '../../operator/api/job.ts';

export interface AddOptions extends SourceOptions {
  result?: string[];
}

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
const PYTHON_WORDS = new Map<string, Json>([
  ['True', true],
  ['False', false],
  ['None', null],
]);

/** A choice is named as a trial would receive it. Failing that, the text is JSON, or else stands for itself. */
function valueOf(parameter: Parameter | undefined, text: string): Json {
  const named = parameter?.values?.find((value) => valueText(parameter, value) === text);
  if (named !== undefined) return named;
  if (NUMBER.test(text) && Number.isFinite(Number(text))) return Number(text);
  try {
    return PYTHON_WORDS.has(text) ? (PYTHON_WORDS.get(text) ?? null) : (JSON.parse(text) as Json);
  } catch {
    return text;
  }
}

function paramsFrom({ space, learnSpace }: Spec, pairs: string[]): Params {
  const params = new Map<string, Json>();
  for (const pair of pairs) {
    const [, name, text = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined) throw new InputError(oneLine(`"${pair}" is no setting: write NAME=VALUE, such as lr=0.01`));
    if (params.has(name)) throw new InputError(oneLine(`${name} is given twice`));
    const parameter = space.find((each) => each.name === name);
    const value = valueOf(parameter, text);
    const isTypedFloat = typeof value === 'number' && text.includes('.');
    const problem = parameter && !learnSpace && isTypedFloat && lostFloatProblem(parameter, value);
    if (problem) throw new InputError(oneLine(`${name}: ${problem}`));
    params.set(name, value);
  }
  return Object.fromEntries(params);
}

function metricsFrom(spec: Spec, results: string[]): Metrics {
  const entries = results.map((result): [string, number] => {
    const [, name = requiredMetrics(spec)[0] ?? '', text = ''] = /^(?:(.+)=)?(.*)$/s.exec(result) ?? [];
    if (NUMBER.test(text) && Number.isFinite(Number(text))) return [name, Number(text)];
    throw new InputError(oneLine(`--result must be a finite number, or METRIC=NUMBER, got "${result}"`));
  });
  return Object.fromEntries(entries);
}

function announce({ job, entry, warning }: Addition): number {
  if (warning) console.error(oneLine(`warning: ${warning}`));
  const { metadata, status } = job;
  const spec = specAsFound(job);
  const given = spec.space.filter(({ name }) => Object.hasOwn(entry.params, name));
  const params = paramsInWords({ ...spec, space: given }, entry.params);
  if (entry.metrics) console.log(`${metadata.name} records ${metricsInWords(spec, entry.metrics)} for ${params}.`);
  else if (phaseOf(status) === INTERRUPTED)
    console.log(`${metadata.name} will try ${params} first when you run it again.`);
  else console.log(`${metadata.name} will try ${params} ${spec.suspend ? 'once it is resumed' : 'next'}.`);
  return EXIT.succeeded;
}

/** `parzen add` */
export async function add(name: string, pairs: string[], options: AddOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  const metrics = options.result && metricsFrom(job.spec, options.result);
  return announce(
    await addTrial(source, job, { params: paramsFrom(specAsFound(job), pairs), ...(metrics && { metrics }) }),
  );
}

/** `parzen rerun` */
export async function rerun(name: string, trial: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  return announce(await rerunTrial(source, await readWhole(source, { name }), trial));
}

/** `parzen stop` */
export async function stop(name: string, trial: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const number = await stopTrial(source, await readWhole(source, { name }), trial);
  console.log(`${name} ends trial ${number}, which counts as pruned.`);
  return EXIT.succeeded;
}
