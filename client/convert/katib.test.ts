import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { metricFinder } from '../../operator/engine/results/line.ts';
import { LogScanner } from '../../operator/engine/results/log-scanner.ts';
import { parseDocuments } from '../manifest/documents.ts';
import { convertExperiment } from './katib.ts';
import { toYaml } from './yaml.ts';

const SOURCE = readFileSync(new URL('fixtures/experiment.yaml', import.meta.url), 'utf8');

/** Converts the fixture after an edit. `notes` leaves out the one that the fixture itself gives. */
function convert(edit: (spec, pod) => unknown, ...others: object[]) {
  const experiment = parse(SOURCE);
  edit(experiment.spec, experiment.spec.trialTemplate.trialSpec.spec.template.spec);
  const file = parseDocuments([experiment, ...others].map((each) => JSON.stringify(each)).join('\n---\n'), 'e.yaml');
  const { job, notes } = convertExperiment(file[0], file);
  return { spec: job.spec, notes: notes.filter((note) => !/n_ei_candidates/.test(note)).join('\n') };
}

const parameter = (parameterType: string, feasibleSpace: object, name = 'extra') =>
  convert((spec) => spec.parameters.push({ name, parameterType, feasibleSpace }));

describe('parameters', () => {
  it.each([
    ['double', { min: 0, max: 1, step: 0.25 }, { type: 'float', min: 0, max: 1, step: 0.25 }],
    [
      'int',
      { min: '1', max: '64', step: '1', distribution: 'logUniform' },
      { type: 'int', min: 1, max: 64, log: true },
    ],
    ['double', { min: '0', max: '6', distribution: 'normal' }, { type: 'float', min: 0, max: 6, mean: 3, stddev: 1 }],
    [
      'double',
      { min: '0.01', max: '100', distribution: 'logNormal' },
      { type: 'float', min: 0.01, max: 100, log: true, mean: 1, stddev: 1.53506 },
    ],
    ['discrete', { list: ['16', '32'] }, { type: 'choice', values: [16, 32] }],
    ['discrete', { list: ['0.5', '1'] }, { type: 'choice', values: ['0.5', '1'], ordered: true }],
    ['categorical', { list: ['a', 'b', 'a'] }, { type: 'choice', values: ['a', 'b'], weights: [2, 1] }],
  ])('%s %j', (type, space, expected) => {
    const { spec, notes } = parameter(type, space);
    expect(spec.space[3]).toEqual({ name: 'extra', ...expected });
    expect(notes).toBe('');
  });

  it('notes a new name, and keeps the step of a log scale', () => {
    const { spec, notes } = parameter('int', { min: '8', max: '64', step: '8', distribution: 'logUniform' }, '--a b');
    expect(spec.space[3]).toEqual({ name: 'a_b', type: 'int', min: 8, max: 64, step: 8, log: true });
    expect(notes).toMatch(/name: renamed to a_b$/);
  });
});

describe('the search', () => {
  it("holds Hyperband's resource at its highest", () => {
    const algorithmSettings = [
      { name: 'resource_name', value: 'layers' },
      { name: 'r_l', value: '27' },
    ];
    const { spec, notes } = convert((katib) => (katib.algorithm = { algorithmName: 'hyperband', algorithmSettings }));
    expect(spec.space[1]).toEqual({ name: 'layers', type: 'choice', values: [27] });
    expect(notes).not.toContain('left out');
  });

  it('fails on the same trial as Katib, and has its default parallelism', () => {
    expect(convert((spec) => delete spec.parallelTrialCount).spec).toMatchObject({
      maxFailedTrials: 2,
      parallelism: 3,
    });
  });

  it.each([
    [{ earlyStopping: { algorithmName: 'medianstop' } }, { pruning: { algorithm: 'median', minStep: 4 } }, 'an epoch'],
    [
      { algorithm: { algorithmName: 'hyperband', algorithmSettings: [{ name: 'eta', value: '2' }] } },
      { algorithm: 'random', pruning: { algorithm: 'asha', reductionFactor: 2 } },
      'hyperband became',
    ],
    [{ algorithm: { algorithmName: 'homemade' } }, { maxTrials: 4 }, 'no homemade'],
    [{ maxTrialCount: undefined }, { maxTrials: 100 }, 'needs a budget'],
    [{ surprise: 1 }, { maxTrials: 4 }, 'spec.surprise: left out'],
    [{ metricsCollectorSpec: { source: { httpGet: {} } } }, { maxTrials: 4 }, 'source.httpGet: left out'],
  ])('notes %j', (fields, expected, note) => {
    const { spec, notes } = convert((katib) => Object.assign(katib, fields));
    expect(spec).toMatchObject(expected);
    expect(notes).toContain(note);
  });
});

describe('metrics', () => {
  const filtered = (...metricsFormat: string[]) =>
    convert((spec) => (spec.metricsCollectorSpec = { source: { filter: { metricsFormat } } }));

  it.each([
    [String.raw`([\w|-]+)\s*->\s*((-?\d+)(\.\d+)?)`, 'auc -> 0.5 val-auc -> 0.75'],
    [String.raw`(?:<)([\w()-]+) is (?P<value>[\d.]+)>`, '<auc is 0.5> <val-auc is 0.75>'],
    [String.raw`{name: ([\w|-]+), value: ((-?\d+)(\.\d+)?)}`, '{name: auc, value: 0.5} {name: val-auc, value: 0.75}'],
    [String.raw`\((val-auc|auc): (.+?)\)`, '(auc: 0.5) (val-auc: 0.75)'],
  ])('reads %s as Katib does', (filter, line) => {
    const { metricPatterns } = filtered('(', '(other)=(.+)', filter).spec.trial;
    const read = (metric: string) => metricFinder(metric, metricPatterns[metric]).find(line)[0]?.reading;
    expect([read('auc'), read('val-auc')]).toMatchObject([{ value: 0.5 }, { value: 0.75 }]);
  });

  it.each([
    [undefined, 'best'],
    ['max', 'best'],
    ['latest', undefined],
  ])("keeps the meaning of Katib's strategy %s", (value, take) => {
    const { spec } = convert(({ objective }) => {
      objective.type = 'maximize';
      objective.metricStrategies = value ? [{ name: objective.objectiveMetricName, value }] : [];
    });
    expect(spec.objectives[0].take).toBe(take);
  });

  it.each([
    [undefined, undefined, [0.9, 0.9]],
    ['min', 'latest', [0.1, 0.5]],
    ['latest', 'min', [0.5, 0.1]],
  ])('records the %s of the objective and the %s of another metric', (ofObjective, ofOther, expected) => {
    for (const metricsFormat of [[], [String.raw`([\w-]+)=(?P<value>(\d+)(\.\d+)?)`]]) {
      const { spec, notes } = convert((katib) => {
        const strategies = Object.entries({ 'val-auc': ofObjective, auc: ofOther });
        katib.objective.metricStrategies = strategies.flatMap(([name, value]) => (value ? { name, value } : []));
        katib.metricsCollectorSpec = { source: { filter: { metricsFormat } } };
      });
      const scanner = new LogScanner(spec);
      scanner.write(Buffer.from([0.9, 0.1, 0.5].map((value) => `auc=${value} val-auc=${value}\n`).join('')));
      expect([[...scanner.end().readings.values()].map(({ value }) => value), notes]).toEqual([expected, '']);
    }
  });

  it.each([
    [[], '1s - val-auc: 0.995\n{"val-auc": 0.99}\nval-auc=0.8\nval-auc=nan\nx-val-auc=1 auc = .5', [0.8, 0.5]],
    [[], 'a/val-auc=0.8 b/auc=5e-1,', [0.8, 0.5]],
    [
      ['(\\S+) is ([\\d.]+)', '(\\S+) -> ([\\d.]+)'],
      'val-auc is 0.7\nauc is 0.5\nval-auc -> 0.8\na/auc -> 1',
      [0.8, 0.5],
    ],
    [['([\\w-]+)=(?P<v>(\\d+))', '{([\\w-]+): (?P<v>\\d(\\.\\d+)?)}'], 'auc=1\n{auc: 2.5}\n{val-auc: 0.8}', [0.8, 2.5]],
  ])('with the filters %j, reads %j as Katib does', (filters, log, expected) => {
    const { spec, notes } = filtered(...filters);
    const scanner = new LogScanner(spec);
    scanner.write(Buffer.from(log));
    expect([[...scanner.end().readings.values()].map(({ value }) => value), notes]).toEqual([expected, '']);
  });

  it('notes a filter that is no expression', () =>
    expect(filtered('(', '(.+)=(.+)').notes).toContain('metricsFormat[0]: left out'));

  it('notes a metric that no filter captures, and refuses if that is the objective', () => {
    expect(filtered('(val-auc)=(.+)').notes).toContain('captures the name auc');
    expect(() => filtered('(auc)=(.+)')).toThrow('so every trial would fail');
  });
});

describe('collectors', () => {
  const collecting = (kind: string, fileSystemPath?: object, filter?: object) =>
    convert((spec) => (spec.metricsCollectorSpec = { collector: { kind }, source: { fileSystemPath, filter } }));
  const filter = { metricsFormat: ['(.+): (.+)'] };

  it.each([
    ['File', undefined, '/var/log/katib/metrics.log'],
    ['File', { path: '/out/m.json', kind: 'File', format: 'JSON' }, '/out/m.json'],
    ['TensorFlowEvent', undefined, '/var/log/katib/tfevent/'],
    ['TensorFlowEvent', { path: '/logs', kind: 'Directory' }, '/logs/'],
  ])('carries %s with %j', (kind, path, metricsFile) => {
    const auc = metricsFile.endsWith('.log') ? expect.stringContaining('(?P<max>') : 'max';
    expect(collecting(kind, path).spec.trial).toMatchObject({ metricsFile, metricPatterns: { auc } });
  });

  it('keeps the filter of a text file, and notes what it has no use for', () => {
    expect(collecting('File', { path: '/out/m.log' }, filter).spec.trial.metricPatterns.auc).toContain('(?P<max>');
    expect(collecting('File', { path: '/out/m.json' }, filter).notes).toContain('metricsFormat: left out');
    expect(collecting('StdOut', { path: '/out/m.log' }).notes).toContain('fileSystemPath: left out');
  });

  it.each([
    ['Push', undefined, 'print val-auc=0.21 in place of its call of report_metrics'],
    ['PrometheusMetric', undefined, 'no PrometheusMetric collector, so every trial would fail'],
    ['Custom', { path: '/out/m.log' }, 'If /out/m.log holds text or JSON lines, set kind to File'],
    ['File', { path: '/out/m.csv' }, 'Parzen would go by its extension'],
    ['File', { path: '/m.log' }, 'an empty volume would be mounted on /,'],
  ])('refuses %s with %j', (kind, path, message) => expect(() => collecting(kind, path)).toThrow(message));
});

describe('Trials', () => {
  function trial(name: string, { end = 'Succeeded', best = '0.9', shuffle = 'no', metadata = {} } = {}) {
    const assigned = Object.entries({ lr: '1e-05', layers: '4', shuffle });
    const metrics = [
      { name: 'val-auc', min: '0.1', max: best, latest: '0.5' },
      { name: 'auc', min: '0.2', max: '0.8', latest: 'unavailable' },
    ];
    return {
      kind: 'Trial',
      metadata: { name, namespace: 'research', labels: { 'katib.kubeflow.org/experiment': 'churn' }, ...metadata },
      spec: { parameterAssignments: assigned.map(([key, value]) => ({ name: key, value })) },
      status: {
        conditions: [
          { type: 'Created', status: 'True' },
          { type: end, status: 'True' },
        ],
        observation: { metrics },
      },
    };
  }
  const params = { lr: 1e-5, layers: 4, shuffle: 'no' };

  it('become results by their strategies, oldest first, and spend the budget', () => {
    const { spec, notes } = convert(
      ({ objective }) => (objective.metricStrategies = [{ name: 'auc', value: 'min' }]),
      trial('b', { metadata: { creationTimestamp: '2030-01-02T00:00:00Z' } }),
      trial('a', { best: '0.7', metadata: { labels: {}, ownerReferences: [{ kind: 'Experiment', name: 'churn' }] } }),
      trial('elsewhere', { metadata: { namespace: 'other' } }),
    );
    expect(spec.steering.add).toEqual([0.7, 0.9].map((value) => ({ params, metrics: { 'val-auc': value, auc: 0.2 } })));
    expect(spec.maxTrials).toBe(2);
    expect(notes).toMatch(/^[^\n]*2 of 4 Trials have ended, so maxTrials is the remaining 2$/);
  });

  it('are in the order in which they ended, so that a later dump only appends', () => {
    const ended = (name: string, best: string, created: number, completed: number) => {
      const each = trial(name, { best, metadata: { creationTimestamp: `2030-01-0${created}T00:00:00Z` } });
      return { ...each, status: { ...each.status, completionTime: `2030-01-0${completed}T00:00:00Z` } };
    };
    const { spec } = convert(() => 0, ended('a', '0.99', 1, 9), ended('m', '0.5', 2, 4), ended('z', '0.6', 3, 5));
    expect(spec.steering.add.map(({ metrics }) => metrics['val-auc'])).toEqual([0.5, 0.6, 0.99]);
  });

  it.each([
    [{ end: 'Failed' }, 'the state is Failed'],
    [{ end: 'EarlyStopped' }, 'the state is EarlyStopped'],
    [{ end: 'Running' }, 'there is no result yet'],
    [{ best: 'unavailable' }, 'the result lacks val-auc'],
    [{ shuffle: 'maybe' }, "the job's space has no such value of shuffle"],
  ])('with %j are named as left out', (fields, cause) => {
    const { spec, notes } = convert(() => 0, trial('a', fields));
    expect(spec.steering).toBeUndefined();
    expect(notes).toContain(`1 of its Trials (a) left out, since ${cause}`);
  });

  it('keeps the best that a manifest has room for', () => {
    const trials = Array.from({ length: 1001 }, (_, i) => trial(`t${i}`, { best: String(i) }));
    const { spec, notes } = convert(() => 0, ...trials);
    expect([spec.steering.add.length, spec.steering.add[0].metrics['val-auc'], spec.maxTrials]).toEqual([900, 101, 1]);
    expect(notes).toContain(
      '101 of its Trials (t0, t1, t2, …) left out, since a manifest has room only for the best 900',
    );
  });
});

describe('the template', () => {
  it('puts the primary container first, and keeps the rest of the pod', () => {
    const sidecar = { name: 'proxy', image: 'proxy', args: ['--port=1'] };
    const { trial } = convert((spec, pod) => {
      Object.assign(pod, { containers: [sidecar, { ...pod.containers[0], workingDir: '/w' }], nodeName: 'a' });
      spec.trialTemplate.retain = true;
      spec.trialTemplate.trialSpec.spec.activeDeadlineSeconds = 60;
    }).spec;
    expect(trial).toMatchObject({ image: 'example.com/churn:3', keepPods: 'all', timeout: 60 });
    expect(trial.template.spec).toEqual({
      nodeName: 'a',
      containers: [{ name: 'training', workingDir: '/w' }, sidecar],
    });
  });

  it('takes the namespace from the pod', () => {
    const { env } = convert((spec) => (spec.trialTemplate.trialParameters[3].reference = '${trialSpec.Namespace}')).spec
      .trial;
    expect(env.slice(0, 2)).toMatchObject([{ name: 'POD_NAMESPACE' }, { name: 'RUN', value: '$(POD_NAMESPACE)' }]);
  });

  it('finds it in a ConfigMap of the same file', () => {
    const data = { 'job.yaml': JSON.stringify(parse(SOURCE).spec.trialTemplate.trialSpec) };
    const configMap = { configMapName: 'templates', templatePath: 'job.yaml' };
    const edit = (spec) => Object.assign(spec.trialTemplate, { trialSpec: undefined, configMap });
    expect(convert(edit, { kind: 'ConfigMap', metadata: { name: 'templates' }, data })).toEqual(convert(() => 0));
    expect(() => convert(edit)).toThrow('add that ConfigMap to this file');
  });

  it("notes the Job's own fields", () => {
    const { notes } = convert((spec, pod) => {
      pod.restartPolicy = 'OnFailure';
      spec.trialTemplate.trialSpec.spec.suspend = true;
      spec.trialTemplate.successCondition = 'status.ready';
    });
    expect(notes).toMatch(/successCondition: left out.*\n.*suspend: left out.*\n.*restartPolicy: left out/);
  });
});

describe('a template of several pods', () => {
  const condition = (type: string, status = 'True') => `status.conditions.#(type=="${type}")#|#(status=="${status}")#`;
  const template = { spec: { containers: [{ name: 'main', args: ['${trialParameters.layers}'] }] } };
  const withKind = (apiVersion: string, kind: string, body: object, fields = {}) =>
    convert((spec) =>
      Object.assign(
        spec.trialTemplate,
        { primaryContainerName: undefined, trialSpec: { apiVersion, kind, spec: body } },
        fields,
      ),
    );

  it('becomes a resource, with a parameter in any field, and no profile where a preset says the same', () => {
    const replicas = { Worker: { replicas: '${trialParameters.layers}', template } };
    const fields = { primaryContainerName: 'pytorch', successCondition: condition('Succeeded') };
    const { spec, notes } = withKind('kubeflow.org/v1', 'PyTorchJob', { pytorchReplicaSpecs: replicas }, fields);
    expect(spec.trial.resource.spec.pytorchReplicaSpecs.Worker.replicas).toMatch(/^\$\(params\.[\w-]+\)$/);
    expect(spec.trial.resourceProfile).toBeUndefined();
    expect(notes).toContain('must list the kind PyTorchJob');
    expect(withKind('batch/v1', 'Job', { parallelism: 2, template }).spec.trial.resource.spec.parallelism).toBe(2);
  });

  it('gets the profile that Katib was told, or that it implies', () => {
    const told = {
      successCondition: 'status.[@this].#(phase=="Done")#',
      failureCondition: condition('Ok', 'False'),
      primaryPodLabels: { a: 'b', c: 'd' },
    };
    expect(withKind('a.dev/v1', 'A', { template }, told).spec.trial.resourceProfile).toEqual({
      succeeded: ['status.phase=Done'],
      failed: ['condition=Ok=False'],
      resultPod: ['a=b,c=d'],
    });
    expect(withKind('kubeflow.org/v1', 'TFJob', { template }).spec.trial.resourceProfile).toMatchObject({
      succeeded: ['condition=Succeeded'],
      resultPod: ['training.kubeflow.org/job-role=master'],
    });
  });

  it("leaves another controller's placeholders to it", () => {
    const fields = { successCondition: condition('Succeeded'), failureCondition: condition('Succeeded', 'False') };
    const script = 'echo $(params.own)';
    const { spec } = withKind('tekton.dev/v1', 'TaskRun', { script, template }, fields);
    expect(spec.trial.resource.spec.script).toBe('echo $$(params.own)');
    expect(() => withKind('tekton.dev/v1', 'TaskRun', { script }, fields)).toThrow('its trials would be alike');
  });
});

it.each([
  ['successCondition: needed', (spec) => (spec.trialTemplate.trialSpec.kind = 'Other')],
  ['no neural architecture search', (spec) => Object.assign(spec, { nasConfig: {}, parameters: undefined })],
  ['no population-based training', (spec) => (spec.algorithm.algorithmName = 'pbt')],
  [
    'image: ${trialParameters.layers} cannot be used here',
    (_, pod) => (pod.containers[0].image += '${trialParameters.layers}'),
  ],
  ['typo is not among', (_, pod) => pod.containers[0].command.push('${trialParameters.typo}')],
  ['refers to rate, which is neither', (spec) => (spec.trialTemplate.trialParameters[0].reference = 'rate')],
  ['a pod needs an image', (_, pod) => delete pod.containers[0].image],
  ['names no container', (spec) => (spec.trialTemplate.primaryContainerName = 'other')],
  ['min: must be a number, got "0,1"', (spec) => (spec.parameters[0].feasibleSpace.min = '0,1')],
  ['(lr): a log scale needs min > 0', (spec) => (spec.parameters[0].feasibleSpace.min = '0')],
  ['spec.objective: is required', (spec) => delete spec.objective],
])('refuses with "%s"', (message, edit) => {
  expect(() => convert(edit)).toThrow(message);
});

it('writes YAML that every dialect reads alike', () => {
  const words = [
    'y',
    'No',
    'on',
    '~',
    '',
    '010',
    '0x1F',
    '0o7',
    '1_000',
    '1e-5',
    '1:30',
    '2026-01-01',
    '.inf',
    '<<',
    '=',
  ];
  const job = { spec: { space: [{ values: [...words, 'a, b', 'a\nb', 1e-7, 1e21, 0.5] }], on: words, no: 'a\n b\n' } };
  const text = toYaml(job);
  expect(text).toContain('1.0e-7');
  for (const version of ['1.1', '1.2'] as const) expect(parse(text, { version })).toEqual(job);
  expect(parseDocuments(text, '-')[0].value).toEqual(job);
});
