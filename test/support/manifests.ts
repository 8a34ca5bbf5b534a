/** Manifests that must mean the same to `parzen run` as to `kubectl apply`. Both tiers of tests run this table. */
const X = '{ name: x, type: float, min: 0, max: 1 }';
const TRIAL = `{ image: local/busybox:latest, command: [echo, loss=1] }`;

export function manifest(fields = {}, name = 'table') {
  const spec = { space: `[${X}]`, maxTrials: 1, trial: TRIAL, ...fields };
  const lines = Object.entries(spec).flatMap(([key, value]) => (value === undefined ? [] : `  ${key}: ${value}\n`));
  return `apiVersion: parzen.dev/v1\nkind: TuningJob\nmetadata:\n  name: ${name}\nspec:\n${lines.join('')}`;
}

const parameter = (fields: string) => manifest({ space: `[${X}, { name: lr, ${fields} }]` });
const choice = (values: string) => parameter(`type: choice, values: ${values}`);
const command = (words: string, more = {}) => manifest({ trial: `{ image: i, command: ${words} }`, ...more });
const many = (count: number, item: (i: number) => unknown) =>
  `[${Array.from({ length: count }, (_, i) => item(i)).join(', ')}]`;
const wide = (count: number) => many(count, (i) => `{ name: ${`${i}`.padStart(60, 'p')}, type: int, min: 0, max: 9 }`);
const CONDITIONAL = `[{ name: opt, type: choice, values: [a, b] }, { name: m, type: int, min: 0, max: 1, when: { opt: [a] } }]`;
const POD = '{ spec: { containers: [{ name: c, image: i }] } }';
const JOB = `apiVersion: batch/v1, kind: Job, spec: { template: ${POD} }`;
const TRAIN_JOB = 'apiVersion: trainer.kubeflow.org/v1alpha1, kind: TrainJob, spec: {}';
const resource = (fields: string, trial = '', more = {}) =>
  manifest({ trial: `{ resource: { ${fields} }, ${trial} }`, ...more });
const utf16 = (text: string) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const JSON_JOB = {
  apiVersion: 'parzen.dev/v1',
  kind: 'TuningJob',
  metadata: { name: 'table' },
  spec: {
    space: [{ name: 'x', type: 'choice', values: ['no', '010', 1e-5] }],
    maxTrials: 1,
    trial: { image: 'i', command: ['echo', 'loss=1'] },
  },
};

export const GOOD: Record<string, string | Buffer> = {
  plain: manifest(),
  'a byte-order mark': `\uFEFF${manifest()}`,
  'UTF-16': utf16(choice('[é]')),
  'big-endian UTF-16': utf16(manifest()).swap16(),
  CRLF: command('[echo, loss=1]').replaceAll('\n', '\r\n'),
  'JSON with tabs': JSON.stringify(JSON_JOB, null, '\t'),
  'several documents': `---\n# notes\n---\napiVersion: v1\nkind: ConfigMap\nmetadata: { name: c }\n---\n${manifest()}---\n`,
  'a List': JSON.stringify({ apiVersion: 'v1', kind: 'List', items: [JSON_JOB] }),
  'YAML 1.1 words': choice(
    '[no, on, "no", ~, None, 010, 09, 0x1F, 0b11, 1_000, 1e-5, 1E+3.5, .5, +7, 1:30, 2030-01-01, 1.2.3, !!str 4]',
  ),
  'values of any JSON type': choice('[null, [64, 32], { a: [1] }, "", 1.5]'),
  'anchors and merges': manifest({ space: `[&x ${X}, { <<: *x, name: b }, { max: 5, <<: *x, name: c, min: -1 }]` }),
  'two hundred aliases': manifest({ space: `[&x ${X}, ${many(200, (i) => `{ <<: *x, name: p${i} }`).slice(1)}` }),
  'empty fields': manifest({ timeout: '', seed: 'null', parallelism: '~' }),
  'a repeated key': `${manifest({ parallelism: 2 })}  parallelism: 3\n`,
  'a timeout in seconds': manifest({ timeout: 90 }),
  'a timeout in parts': manifest({ timeout: '1h30m' }),
  'a grid with no budget': manifest({
    algorithm: 'grid',
    maxTrials: undefined,
    space: '[{ name: k, type: int, min: 1, max: 2 }]',
  }),
  'a grid of 10^30 points': manifest({ algorithm: 'grid', space: wide(30) }),
  'log with step': parameter('type: int, min: 8, max: 512, log: true, step: 8'),
  'a learned space': manifest({ space: '[]', learnSpace: true }),
  'a constraint of the space': manifest({ spaceConstraints: '[x <= 0.5]' }),
  'priors with no bounds': parameter('type: float, mean: 0.01, stddev: 2, log: true'),
  'initial points that omit inactive parameters': manifest({
    space: CONDITIONAL,
    initialTrials: '[{ params: { opt: b } }, { params: { opt: unlisted } }]',
  }),
  'the most parameters': manifest({ space: wide(256) }),
  'a thousand values': choice(many(1000, (i) => i)),
  'the highest parallelism': manifest({ parallelism: 1000 }),
  'a name of 63 characters': manifest({}, 'n'.repeat(63)),
};

/** Manifests that the API server refuses, each with a text that both its refusal and `parzen run`'s must hold. */
export const REFUSED_AT_APPLY: Record<string, [string, string]> = {
  'a log range from zero': [parameter('type: float, min: 0, max: 1, log: true'), 'lr'],
  'a warm start by name and labels': [manifest({ warmStart: '[{ name: a, matchLabels: { b: c } }]' }), 'either name'],
  'a warm start by no label': [manifest({ warmStart: '[{ matchLabels: {} }]' }), 'needs a label'],
  'the latest of a name': [manifest({ warmStart: '[{ name: a, latest: 2 }]' }), 'goes with'],
  'reversed bounds': [parameter('type: int, min: 5, max: 1'), 'lr'],
  'too long a constraint of the space': [manifest({ spaceConstraints: `[${'x'.repeat(1025)}]` }), '1024'],
  'a missing bound': [parameter('type: float, min: 1'), 'min and max'],
  'a fractional int': [parameter('type: int, min: 0.5, max: 9'), 'whole min'],
  'a step of zero': [parameter('type: float, min: 0, max: 9, step: 0'), 'step'],
  'half a prior': [parameter('type: float, mean: 1'), 'stddev'],
  'a choice with bounds': [parameter('type: choice, values: [1], min: 0'), 'choice takes no'],
  'an empty choice': [choice('[]'), 'values'],
  'a misspelt type': [parameter('type: flaot, min: 0, max: 1'), 'flaot'],
  'a misspelt field': [manifest({ paralelism: 2 }), 'paralelism'],
  'a name that YAML reads as a boolean': [manifest({ space: '[{ name: n, type: int, min: 0, max: 1 }]' }), 'name'],
  'a name with a space': [manifest({ space: '[{ name: a b, type: int, min: 0, max: 1 }]' }), 'name'],
  'a repeated name': [manifest({ space: `[${X}, ${X}]` }), 'own name'],
  'an empty space': [manifest({ space: '[]' }), 'at least 1'],
  'a grid over a learned space': [manifest({ space: '[]', learnSpace: true, algorithm: 'grid' }), 'in advance'],
  'pruning of a learned space with no workers': [manifest({ learnSpace: true, pruning: '{}' }), 'trial.reuse'],
  'no space': [manifest({ space: undefined }), 'space'],
  'no trial': [manifest({ trial: undefined }), 'trial'],
  'no end': [manifest({ maxTrials: undefined }), 'maxTrials or timeout'],
  'a grid over a float': [manifest({ algorithm: 'grid' }), 'step'],
  'a timeout in words': [manifest({ timeout: '5 minutes' }), 'timeout'],
  'a timeout of zero': [manifest({ timeout: '0s' }), 'timeout'],
  'a negative timeout': [manifest({ timeout: -5 }), 'timeout'],
  'a fractional timeout': [manifest({ timeout: 1.5 }), 'timeout'],
  'a number as an argument': [command('[sleep, 1]'), 'command'],
  'a repeated objective': [manifest({ objectives: '[{ metric: a }, { metric: a }]' }), 'own metric'],
  'an empty constraint': [manifest({ constraints: '[{ metric: size }]' }), 'size'],
  'too many runs': [manifest({ validation: '{ folds: 5, repeats: 5 }' }), 'at most 20'],
  'an empty validation': [manifest({ validation: '{}' }), 'either'],
  'folds and a ratio': [manifest({ validation: '{ folds: 3, trainRatio: 0.5 }' }), 'either'],
  'too many trials': [manifest({ maxTrials: 100_001 }), 'maxTrials'],
  'too much parallelism': [manifest({ parallelism: 1001 }), 'parallelism'],
  'too many parameters': [manifest({ space: wide(257) }), '256'],
  'too many values': [choice(many(4097, (i) => i)), '4096'],
  'too large a seed': [manifest({ seed: 2 ** 31 }), 'seed'],
  'a resource with no kind': [resource('apiVersion: batch/v1'), 'kind'],
  'a resource beside a command': [resource(JOB, 'command: [a]'), 'describes the whole trial'],
  'a metrics file of a reused worker': [
    manifest({ trial: '{ image: i, reuse: true, metricsFile: /m/m.csv }' }),
    'remove metricsFile, or reuse',
  ],
  'a reused resource': [resource(JOB, 'reuse: true'), 'remove reuse'],
  'a profile with no resource': [manifest({ trial: '{ image: i, resourceProfile: {} }' }), 'which is not set'],
  'a state in GJSON': [resource(JOB, `resourceProfile: { failed: ['status.#(a)'] }`), 'failed[0]'],
  'a name of 64 characters': [manifest({}, 'n'.repeat(64)), '63'],
  'an alias bomb': [choice(`[&a0 [x, x], ${many(40, (i) => `&a${i + 1} [*a${i}, *a${i}]`).slice(1)}`), 'alias'],
};

/** Manifests whose faults the CRD's rules cannot see. The operator fails these jobs with InvalidSpec. */
export const REFUSED_LATER: Record<string, [string, string]> = {
  'a choice with no values': [parameter('type: choice'), 'needs values'],
  'a warm start by a selector': [manifest({ warmStart: '[{ matchLabels: { a: "b,c" } }]' }), 'no Kubernetes label'],
  'a repeated value': [choice('[a, a]'), 'twice'],
  'too few weights': [choice('[a, b], weights: [1]'), 'weights'],
  'a condition on a later parameter': [parameter('type: int, min: 0, max: 1, when: { later: [1] }'), 'later'],
  'a condition that never holds': [manifest({ space: CONDITIONAL.replace('[a] }', '[c] }') }), 'never takes'],
  'an unknown placeholder': [command('[echo, $(params.xx)]'), 'did you mean "params.x"'],
  'a conditional parameter inside a line': [
    command('[echo, "m is $(params.m)"]', { space: CONDITIONAL }),
    'conditional',
  ],
  'all parameters inside a line': [command('[sh, -c, "train $(params)"]'), 'whole argument'],
  'an initial number in quotes': [manifest({ initialTrials: '[{ params: { x: "0.5" } }]' }), 'is text'],
  'an initial value of no parameter': [manifest({ initialTrials: '[{ params: { xx: 2 } }]' }), 'did you mean "x"'],
  'a pattern with look-behind': [
    manifest({ trial: `{ image: i, command: [a], metricPatterns: { loss: '(?<=a)b' } }` }),
    'RE2',
  ],
  'a template that restarts': [
    manifest({ trial: '{ image: i, command: [a], template: { spec: { restartPolicy: Always } } }' }),
    'Never',
  ],
  'a resource in another namespace': [resource(`${JOB}, metadata: { namespace: kube-system }`), "job's namespace"],
  'a resource of the core group': [resource('apiVersion: v1, kind: Secret'), 'a group and a version'],
  'a kind from a parameter': [resource('apiVersion: batch/v1, kind: $(params.x)'), 'must be a kind'],
  'an unknown kind with no profile': [
    resource(`apiVersion: a.dev/v1, kind: A, spec: { t: ${POD} }`),
    'say when the A has ended',
  ],
  'a resource with no pods to find': [resource('apiVersion: batch/v1, kind: Job'), 'no pod template'],
  'a number for a variable of a resource': [
    resource(JOB.replace('image: i', 'env: [{ name: A, value: 1 }]')),
    'env[0].value',
  ],
  'a conditional parameter in a field': [
    resource(JOB.replace('image: i', 'image: $(params.m)'), '', { space: CONDITIONAL }),
    'conditional',
  ],
  'a TrainJob with a volume of one node': [resource(TRAIN_JOB, '', { workspace: '{}' }), 'ReadWriteMany'],
  "a resource's name in a pod": [command('[echo, $(trial.name)]'), 'names nothing'],
  'a constraint that nothing satisfies': [manifest({ spaceConstraints: '[x > 1]' }), 'no point was found'],
  'an endless grid': [manifest({ algorithm: 'grid', maxTrials: undefined, space: wide(30) }), 'set maxTrials'],
  'a huge value': [choice(`[${'v'.repeat(30_000)}]`), 'shorter values'],
};
