/** The Katib Trials that are given with an Experiment, as results in `steering.add`. */
import { z } from 'zod';
import { isRecord, jsonBytes, own, type Json } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { parseShape } from '../../operator/api/schema/parse.ts';
import { formatProblem } from '../../operator/api/schema/rule.ts';
import type { Parameter } from '../../operator/api/space/space.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import type { AddedTrial } from '../../operator/api/spec/steering.ts';
import { addedTrialProblems } from '../../operator/engine/state/added-trial.ts';
import type { SourceDocument } from '../manifest/documents.ts';
import { text, type Experiment } from './experiment.ts';
import { strategiesOf, type Strategy } from './metrics.ts';
import type { Notes } from './notes.ts';
import { parameterName } from './space.ts';

const EXPERIMENT_LABEL = 'katib.kubeflow.org/experiment';
/** The conditions of a Trial that has ended, and so has spent Katib's budget. */
const ENDS = ['Succeeded', 'Failed', 'Killed', 'EarlyStopped', 'MetricsUnavailable'];
/** The share of a spec's limits that the history may fill. The rest is left for edits, and for `parzen add`. */
const SHARE = 0.9;
const NAMES_LISTED = 3;

const metadataSchema = z.object({
  name: z.string().default('a Trial with no name'),
  namespace: z.string().optional(),
  creationTimestamp: z.string().nullish(),
  labels: z.record(z.string(), text).optional(),
  ownerReferences: z.array(z.object({ kind: z.string(), name: z.string() })).default([]),
});

const metricSchema = z.object({
  name: z.string(),
  min: text.optional(),
  max: text.optional(),
  latest: text.optional(),
});

const trialSchema = z.object({
  spec: z.object({ parameterAssignments: z.array(z.object({ name: z.string(), value: text })).default([]) }),
  status: z
    .object({
      conditions: z.array(z.object({ type: z.string(), status: text })).default([]),
      observation: z.object({ metrics: z.array(metricSchema).default([]) }).optional(),
    })
    .optional(),
});

const completionSchema = z.object({ status: z.object({ completionTime: z.string() }) });

interface PastTrial {
  name: string;
  hasEnded: boolean;
  /** Its entry, or why it has none. */
  entry: AddedTrial | string;
}

function metadataOf({ value }: SourceDocument): z.output<typeof metadataSchema> | undefined {
  return metadataSchema.safeParse(isRecord(value) && value.metadata).data;
}

/** When a Trial ended, or else when it was created. */
function timeOf(document: SourceDocument): number {
  const { completionTime } = completionSchema.safeParse(document.value).data?.status ?? {};
  return Date.parse(completionTime ?? metadataOf(document)?.creationTimestamp ?? '') || 0;
}

/** The Trials in a file that belong to an Experiment, in the order in which they ended, so that a later dump only appends. */
export function trialsOf(experiment: SourceDocument, file: SourceDocument[]): SourceDocument[] {
  const { name, namespace } = metadataOf(experiment) ?? {};
  const trials = file.flatMap((document) => {
    const metadata = isRecord(document.value) && document.value.kind === 'Trial' && metadataOf(document);
    if (!metadata) return [];
    const owner = metadata.ownerReferences.find(({ kind }) => kind === 'Experiment')?.name;
    const isBeside = !namespace || (metadata.namespace ?? namespace) === namespace;
    const belongs = isBeside && name !== undefined && (owner ?? own(metadata.labels, EXPERIMENT_LABEL)) === name;
    return belongs ? { document, time: timeOf(document) } : [];
  });
  return trials.sort((a, b) => a.time - b.time).map(({ document }) => document);
}

/** Katib stores every number as text, and a metric that it never saw as `unavailable`. */
function numberIn(written: string | undefined): number | undefined {
  return written?.trim() && Number.isFinite(Number(written)) ? Number(written) : undefined;
}

function valueOf({ values }: Parameter, written: string): Json | undefined {
  const number = numberIn(written);
  return values ? values.find((value) => value === written || value === number) : number;
}

function entryOf(
  trial: z.output<typeof trialSchema>,
  spec: Spec,
  strategies: Map<string, Strategy>,
): PastTrial['entry'] {
  const assigned = new Map(trial.spec.parameterAssignments.map(({ name, value }) => [parameterName(name), value]));
  const params: [string, Json][] = [];
  for (const parameter of spec.space) {
    const value = valueOf(parameter, assigned.get(parameter.name) ?? '');
    if (value === undefined) return `the job's space has no such value of ${parameter.name}`;
    params.push([parameter.name, value]);
  }
  const metrics = (trial.status?.observation?.metrics ?? []).flatMap((metric): [string, number][] => {
    const strategy = strategies.get(metric.name);
    const value = strategy && numberIn(metric[strategy]);
    return value === undefined ? [] : [[metric.name, value]];
  });
  const entry = { params: Object.fromEntries(params), metrics: Object.fromEntries(metrics) };
  const [problem] = addedTrialProblems(spec, entry);
  return problem ? formatProblem(problem) : entry;
}

function readTrial(document: SourceDocument, spec: Spec, strategies: Map<string, Strategy>): PastTrial {
  const name = metadataOf(document)?.name ?? '';
  const { value: trial, problems } = parseShape(trialSchema, document.value, []);
  if (!trial) return { name, hasEnded: false, entry: problems.slice(0, 1).map(formatProblem).join() };
  const isTrue = ({ type, status }: { type: string; status: string }): boolean =>
    ENDS.includes(type) && status.toLowerCase() === 'true';
  const end = trial.status?.conditions.findLast(isTrue)?.type;
  const otherwise = end ? `the state is ${end}` : 'there is no result yet';
  return { name, hasEnded: Boolean(end), entry: end === 'Succeeded' ? entryOf(trial, spec, strategies) : otherwise };
}

/** The best entries that the spec has room for. */
function fitting(entries: AddedTrial[], spec: Spec): Set<AddedTrial> {
  const [{ metric, direction } = { metric: '', direction: '' }] = spec.objectives;
  const loss = ({ metrics }: AddedTrial): number => (own(metrics, metric) ?? 0) * (direction === 'maximize' ? -1 : 1);
  const best = entries.toSorted((a, b) => loss(a) - loss(b)).slice(0, LIMITS.steering * SHARE);
  let room = LIMITS.specBytes * SHARE - jsonBytes(spec);
  return new Set(best.filter((entry) => (room -= jsonBytes(entry) + 1) >= 0));
}

function noteLeftOut(trials: PastTrial[], kept: Set<AddedTrial>, notes: Notes): void {
  const namesByCause = new Map<string, string[]>();
  for (const { name, entry } of trials) {
    if (typeof entry === 'object' && kept.has(entry)) continue;
    const cause = typeof entry === 'string' ? entry : `a manifest has room only for the best ${kept.size}`;
    if (!namesByCause.get(cause)?.push(name)) namesByCause.set(cause, [name]);
  }
  for (const [cause, names] of namesByCause) {
    const listed = names.slice(0, NAMES_LISTED).join(', ') + (names.length > NAMES_LISTED ? ', …' : '');
    notes.addOfWhole(`${names.length} of its Trials (${listed}) left out, since ${cause}`);
  }
}

/** The results of an Experiment's Trials, and the budget that they leave. `spec` is the job's, without them. */
export function historyFields(
  experiment: Experiment,
  documents: SourceDocument[],
  spec: Spec,
  notes: Notes,
): Partial<Pick<Spec, 'maxTrials' | 'steering'>> {
  const absent = (experiment.status?.trials ?? 0) - documents.length;
  if (absent > 0)
    notes.addOfWhole(`${absent} of its Trials left out, since they are not here: use kubectl get experiments,trials`);
  const strategies = strategiesOf(experiment.spec);
  const trials = documents.map((document) => readTrial(document, spec, strategies));
  const entries = trials.flatMap(({ entry }) => (typeof entry === 'string' ? [] : entry));
  const kept = fitting(entries, spec);
  noteLeftOut(trials, kept, notes);
  const steering = kept.size > 0 ? { add: entries.filter((entry) => kept.has(entry)) } : undefined;
  const { maxTrialCount } = experiment.spec;
  const spent = trials.filter(({ hasEnded }) => hasEnded).length;
  if (spent === 0 || maxTrialCount === undefined) return { steering };
  const left = maxTrialCount - spent;
  const budget = left > 0 ? `the remaining ${left}` : '1, the least that a job can have: raise it to search on';
  notes.add(['maxTrialCount'], `${spent} of ${maxTrialCount} Trials have ended, so maxTrials is ${budget}`);
  return { maxTrials: Math.max(left, 1), steering };
}
