/** The commands that steer single trials: add, rerun and stop. */
import { EXIT, InputError } from '../../client/errors.ts';
import { chooseSource } from '../../client/source/choose.ts';
import { INTERRUPTED, phaseOf, readWhole, type JobSource, type SourceOptions } from '../../client/source/source.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { jsonBytes, type Json } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { formatProblem } from '../../operator/api/schema/rule.ts';
import type { Parameter, Params } from '../../operator/api/space/space.ts';
import { valueText } from '../../operator/api/space/values.ts';
import { requiredMetrics, type Spec } from '../../operator/api/spec/spec.ts';
import { steered, type AddedTrial, type Steering } from '../../operator/api/spec/steering.ts';
import { isFinished, type Metrics, type Trial } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { addedTrialProblems } from '../../operator/engine/state/added-trial.ts';
import { metricsInWords, paramsInWords } from '../terminal/describe.ts';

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

function paramsFrom({ space }: Spec, pairs: string[]): Params {
  const params = new Map<string, Json>();
  for (const pair of pairs) {
    const [, name, text = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined) throw new InputError(oneLine(`"${pair}" is no setting: write NAME=VALUE, such as lr=0.01`));
    if (params.has(name)) throw new InputError(oneLine(`${name} is given twice`));
    params.set(
      name,
      valueOf(
        space.find((each) => each.name === name),
        text,
      ),
    );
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

async function steer(source: JobSource, job: TuningJob, request: Steering): Promise<TuningJob> {
  const steering = steered(job.spec.steering, request);
  const isFull = Math.max(steering.add?.length ?? 0, steering.stop?.length ?? 0) > LIMITS.steering;
  if (isFull || jsonBytes({ ...job.spec, steering }) > LIMITS.specBytes) {
    const limits = `${LIMITS.steering} of each kind, within a spec of ${LIMITS.specBytes} bytes`;
    throw new InputError(
      `${job.metadata.name} has no room for another request (${limits}): go on in a new job, with warmStart`,
    );
  }
  return source.steer(job, request);
}

async function addTrial(source: JobSource, job: TuningJob, entry: AddedTrial): Promise<number> {
  const problems = addedTrialProblems(job.spec, entry);
  if (problems.length > 0) {
    const hint = 'If you have edited the manifest, run or submit it first.';
    throw new InputError([...problems.map((each) => oneLine(formatProblem(each))), hint].join('\n'));
  }
  const { spec, metadata, status } = await steer(source, job, { add: [entry] });
  const given = spec.space.filter(({ name }) => Object.hasOwn(entry.params, name));
  const params = paramsInWords({ ...spec, space: given }, entry.params);
  if (entry.metrics) console.log(`${metadata.name} records ${metricsInWords(spec, entry.metrics)} for ${params}.`);
  else if (phaseOf(status) === INTERRUPTED)
    console.log(`${metadata.name} will try ${params} first when you run it again.`);
  else console.log(`${metadata.name} will try ${params} ${spec.suspend ? 'once it is resumed' : 'next'}.`);
  return EXIT.succeeded;
}

function trialNamed({ metadata, status }: TuningJob, name: string): Trial {
  const number = name === 'best' ? status?.best?.number : /^\d+$/.test(name) ? Number(name) : undefined;
  const trial = status?.trials.find((each) => each.number === number);
  if (!trial) throw new InputError(oneLine(`${metadata.name} has no trial "${name}": parzen trials lists them`));
  return trial;
}

/** `parzen add` */
export async function add(name: string, pairs: string[], options: AddOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await source.get({ name });
  const metrics = options.result && metricsFrom(job.spec, options.result);
  return addTrial(source, job, { params: paramsFrom(job.spec, pairs), ...(metrics && { metrics }) });
}

/** `parzen rerun`. A finished trial never changes, so its parameters become a new one. */
export async function rerun(name: string, trial: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const found = trialNamed(job, trial);
  if (!isFinished(found))
    throw new InputError(`trial ${found.number} has not finished: wait for it, or end it with parzen stop`);
  return addTrial(source, job, { params: found.params });
}

/** `parzen stop` */
export async function stop(name: string, trial: string, options: SourceOptions): Promise<number> {
  const source = await chooseSource(options, name);
  const job = await readWhole(source, { name });
  const found = trialNamed(job, trial);
  if (isFinished(found)) throw new InputError(`trial ${found.number} has already ended as ${found.state}`);
  await steer(source, job, { stop: [found.number] });
  console.log(`${name} ends trial ${found.number}, which counts as pruned.`);
  return EXIT.succeeded;
}
