import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { batchJob, resourceJob, shellTemplate } from '../../../test/support/resources.ts';
import { parseSpec } from '../../api/rules/spec-rules.ts';
import { firstTemplate } from '../../api/trial/resource/parts.ts';
import { FieldTypes } from '../../controller/resources/field-types.ts';
import { resourceManifest } from './resource-manifest.ts';

const schemas = {
  Job: {
    'x-kubernetes-group-version-kind': [{ group: 'batch', kind: 'Job' }],
    properties: { spec: { allOf: [{ $ref: '#/components/schemas/Spec' }] } },
  },
  Spec: {
    properties: {
      count: { type: 'integer' },
      size: { 'x-kubernetes-int-or-string': true },
      settings: { additionalProperties: { type: 'string' } },
      words: { items: { type: 'string' } },
    },
  },
};

async function made(
  resource: object,
  value: unknown,
  { name = 'job', claim = undefined, known = schemas, ...more } = {},
) {
  const { value: spec, problems } = parseSpec(
    resourceJob(name, resource, { space: [{ name: 'p', type: 'choice', values: [value] }], ...more }).spec,
  );
  expect(problems).toEqual([]);
  const launch = {
    id: { trial: 3, attempt: 1 },
    owner: { number: 3, params: { p: value } },
    spec,
    jobName: name,
    seed: 1,
    generation: 1,
    revision: 'r',
  };
  const facts = await new FieldTypes({ openApi: async () => ({ components: { schemas: known } }) }).of(launch);
  const placement = { job: { name, uid: 'uid' }, image: 'parzen', runsLike: firstTemplate(spec.trial), claim };
  return JSON.parse(JSON.stringify(resourceManifest(launch, { placement, nodesToAvoid: [], ...facts })));
}

const P = '$(params.p)';
const withFields = (spec: object) => batchJob(shellTemplate(''), spec);

it.each([
  [2, { count: 2, size: 2, settings: { a: '2' }, words: ['2', 'n=2'], unknown: 2 }],
  [0.5, { count: 0.5, size: '0.5', settings: { a: '0.5' }, words: ['0.5', 'n=0.5'], unknown: 0.5 }],
  ['007', { count: '007', size: '007', unknown: '007' }],
  [true, { settings: { a: 'true' }, unknown: true }],
  [{ a: [1] }, { unknown: '{"a":[1]}' }],
])('gives %j the type that each field takes', async (value, expected) => {
  const { spec } = await made(
    withFields({ count: P, size: P, settings: { a: P }, words: [P, `n=${P}`], unknown: P }),
    value,
  );
  expect(spec).toMatchObject(expected);
});

it('never lets a value change the structure, or be filled in a second time', async () => {
  const resource = batchJob(shellTemplate(P), { field: P, [P]: 'key', escaped: `$${P} $$ $(HOME)` });
  const shape = (value) => JSON.stringify(value, (_, each) => (typeof each === 'object' ? each : 0));
  const plain = shape(await made(resource, 'plain'));
  const nasty = fc
    .array(fc.constantFrom('$(params.p)', '$(trial.name)', '$', '$&', '"', '\n', ': ', '{', 'é'))
    .map((parts) => parts.join(''));
  const holds = async (value: string) => {
    const manifest = await made(resource, value);
    expect(shape(manifest)).toBe(plain);
    expect(manifest.spec).toMatchObject({ field: value, [P]: 'key', escaped: `${P} $$ $(HOME)` });
    expect(manifest.spec.template.spec.containers[0].command[2].replaceAll('$$', () => '$')).toBe(value);
  };
  await fc.assert(fc.asyncProperty(nasty, holds), { seed: 1, numRuns: 50 });
});

it("takes nothing but labels and annotations from the user's metadata, and gives a name that every controller can use", async () => {
  const metadata = {
    name: 'mine',
    uid: 'x',
    ownerReferences: [{ uid: 'other' }],
    labels: { team: P, 'parzen.dev/job-uid': 'other' },
  };
  const manifest = await made({ ...withFields({ self: '$(trial.name)' }), metadata, status: {} }, 1, {
    name: `0.${'a'.repeat(61)}`,
  });
  expect(Object.keys(manifest)).toEqual(['apiVersion', 'kind', 'metadata', 'spec']);
  expect(manifest.metadata).toEqual({
    name: expect.stringMatching(/^a{12}-[0-9a-f]{10}-3-1$/),
    ownerReferences: [expect.objectContaining({ uid: 'uid', controller: true })],
    labels: expect.objectContaining({ team: '1', 'parzen.dev/job-uid': 'uid' }),
    annotations: expect.anything(),
  });
  expect(manifest.spec.self).toBe(manifest.metadata.name);
});

it('gives every container its variables, and keeps what the user said of retries and tokens', async () => {
  const template = shellTemplate('', {
    restartPolicy: 'OnFailure',
    initContainers: [{ name: 'first', args: ['$(params)'] }],
  });
  template.spec.containers.push({ name: 'other' });
  const { spec } = await made(batchJob(template, { backoffLimit: 2 }), 1);
  const { containers, initContainers, ...pod } = spec.template.spec;
  expect([spec.backoffLimit, pod, initContainers[0].args]).toEqual([2, { restartPolicy: 'OnFailure' }, ['--p=1']]);
  for (const { env } of [...containers, ...initContainers])
    expect(env).toContainEqual({ name: 'TRIAL_NUMBER', value: '3' });
});

it("mounts a TrainJob's workspace through the override that its nodes already have", async () => {
  const podSpecOverrides = [{ targetJobs: [{ name: 'node' }], volumes: [{ name: 'data' }] }];
  const resource = { apiVersion: 'trainer.kubeflow.org/v1alpha1', kind: 'TrainJob', spec: { podSpecOverrides } };
  const onClaim = (isShared: boolean) =>
    made(resource, 1, { workspace: { claimName: 'c' }, claim: { name: 'c', isShared } });
  expect((await onClaim(true)).spec.podSpecOverrides).toMatchObject([
    {
      volumes: [{ name: 'data' }, { persistentVolumeClaim: { claimName: 'c' } }],
      containers: [{ name: 'node', volumeMounts: [{ mountPath: '/parzen/trials/3' }] }],
    },
  ]);
  await expect(onClaim(false)).rejects.toThrow('ReadWriteMany');
});

describe("a TrainJob's workspace", () => {
  const pod = {
    volumes: [{ persistentVolumeClaim: { claimName: 'c' } }],
    containers: [{ name: 'node', volumeMounts: [{ mountPath: '/parzen/trials/3' }] }],
  };
  const SHAPES = {
    podSpecOverrides: (jobs) => jobs.map((name) => ({ targetJobs: [{ name }], ...pod })),
    podTemplateOverrides: (jobs) => [{ targetJobs: jobs.map((name) => ({ name })), spec: pod }],
    runtimePatches: (jobs) => {
      const replicatedJobs = jobs.map((name) => ({ name, template: { spec: { template: { spec: pod } } } }));
      return [{ manager: 'parzen.dev/workspace', trainingRuntimeSpec: { template: { spec: { replicatedJobs } } } }];
    },
  };
  const madeFor = (field: string, spec: object) => {
    const TrainJob = {
      'x-kubernetes-group-version-kind': [{ group: 'trainer.kubeflow.org', kind: 'TrainJob' }],
      properties: { spec: { properties: { [field]: { type: 'array' } } } },
    };
    const options = { workspace: { claimName: 'c' }, claim: { name: 'c', isShared: true }, known: { TrainJob } };
    return made({ apiVersion: 'trainer.kubeflow.org/v1alpha1', kind: 'TrainJob', spec }, 1, options);
  };

  it.each(Object.keys(SHAPES))('goes into %s where the cluster has that, and into a launcher', async (field) => {
    const torch = await madeFor(field, { runtimeRef: { name: 'torch-distributed' } });
    expect(Object.keys(torch.spec)).toEqual(['runtimeRef', 'trainer', field]);
    expect(torch.spec[field]).toMatchObject(SHAPES[field](['node']));
    const deepSpeed = await madeFor(field, { runtimeRef: { name: 'deepspeed-distributed' } });
    expect(deepSpeed.spec[field]).toMatchObject(SHAPES[field](['node', 'launcher']));
  });

  it("comes after the user's own patches, and once into an override for both Jobs", async () => {
    const runtimeRef = { name: 'deepspeed-distributed' };
    const patched = await madeFor('runtimePatches', { runtimeRef, runtimePatches: [{ manager: 'a.b/c' }] });
    expect(patched.spec.runtimePatches.map(({ manager }) => manager)).toEqual(['a.b/c', 'parzen.dev/workspace']);
    const podSpecOverrides = [{ targetJobs: [{ name: 'launcher' }, { name: 'node' }] }];
    const { spec } = await madeFor('podSpecOverrides', { runtimeRef, podSpecOverrides });
    expect(spec.podSpecOverrides).toMatchObject([pod]);
  });
});

describe('a RayJob', () => {
  const rayJob = (spec: object) => ({
    apiVersion: 'ray.io/v1',
    kind: 'RayJob',
    spec: { rayClusterSpec: { headGroupSpec: { template: shellTemplate('') } }, ...spec },
  });

  it('in HTTPMode gets a submitter, whose log can be read', async () => {
    expect((await made(rayJob({ submissionMode: 'HTTPMode' }), 1)).spec).not.toHaveProperty('submissionMode');
  });

  it('in SidecarMode keeps its head, and so its log, after it has ended', async () => {
    const spec = { submissionMode: 'SidecarMode', shutdownAfterJobFinishes: true };
    const manifest = await made(rayJob({ ...spec, ttlSecondsAfterFinished: 0 }), 1);
    expect(manifest.spec).toMatchObject({ ...spec, ttlSecondsAfterFinished: 300 });
  });

  it('in InteractiveMode is refused', () => {
    const { problems } = parseSpec(resourceJob('job', rayJob({ submissionMode: 'InteractiveMode' })).spec);
    expect(problems).toMatchObject([{ message: expect.stringContaining('use K8sJobMode or SidecarMode') }]);
  });
});
