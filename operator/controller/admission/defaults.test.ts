import { expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { batchJob, shellTemplate } from '../../../test/support/resources.ts';
import { podManifest } from '../../contract/manifests/pod-manifest.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { readSettings } from '../../settings.ts';
import { withDefaults } from './defaults.ts';

const variable = (name: string, value: string) => ({ name, value });

const TEMPLATE = {
  metadata: { labels: { queue: 'all', team: 'all' } },
  spec: {
    serviceAccountName: 'trials',
    securityContext: { runAsUser: 5, seccompProfile: { type: 'Localhost', localhostProfile: 'p' } },
    tolerations: [{ key: 'pool' }],
    volumes: [{ name: 'cache', emptyDir: {} }],
    containers: [
      { name: 'agent', image: 'agent' },
      {
        name: 'trial',
        env: [variable('INDEX', 'theirs'), variable('PROXY', 'theirs')],
        resources: { requests: { cpu: 1 }, limits: { memory: '1Gi' } },
      },
    ],
  },
};

function specWith(trial: object, template: object = TEMPLATE) {
  const { value, problems } = checkSpec({ space: [X], maxTrials: 1, trial });
  expect(problems).toEqual([]);
  const env = { PARZEN_TRIAL_DEFAULTS: JSON.stringify(template), PARZEN_PYTHON_IMAGE: 'mirror.example/python' };
  const before = structuredClone(value);
  const spec = withDefaults(value, readSettings(env).defaults);
  expect(value).toEqual(before);
  return spec;
}

function podWith(trial: object, template?: object) {
  const launch = { id: { trial: 0, attempt: 0 }, owner: { number: 0, params: { x: 1 } }, jobName: 'job', seed: 1 };
  return JSON.parse(
    JSON.stringify(podManifest({ name: 'job', uid: 'uid' }, { ...launch, spec: specWith(trial, template) })),
  );
}

it('lies under a job with no template', () => {
  const { metadata, spec } = podWith({ image: 'mine', command: ['train', '$(params.x)'] });
  const { containers, ...rest } = TEMPLATE.spec;
  expect(metadata.labels).toMatchObject(TEMPLATE.metadata.labels);
  expect(spec).toMatchObject(rest);
  expect(spec.automountServiceAccountToken).toBeUndefined();
  const trial = { image: 'mine', command: ['train', '1.0'], resources: containers[1].resources };
  expect(spec.containers).toMatchObject([trial, containers[0]]);
});

it('gives way wherever the job differs, and leaves no half of a setting behind', () => {
  const template = {
    metadata: { labels: { queue: 'mine' } },
    spec: {
      securityContext: { seccompProfile: { type: 'RuntimeDefault' } },
      tolerations: [{ key: 'gpu' }],
      volumes: [{ name: 'cache', hostPath: { path: '/cache' } }],
      containers: [{ name: 'main', image: 'mine' }],
    },
  };
  const env = [{ name: 'INDEX', valueFrom: { secretKeyRef: { name: 's', key: 'k' } } }];
  const { metadata, spec } = podWith({ template, env, resources: { requests: { memory: '8Gi' } } });
  expect(metadata.labels).toMatchObject({ queue: 'mine', team: 'all' });
  expect(spec.securityContext).toEqual({ runAsUser: 5, seccompProfile: { type: 'RuntimeDefault' } });
  expect([spec.tolerations, spec.volumes]).toEqual([[{ key: 'gpu' }, { key: 'pool' }], template.spec.volumes]);
  const [main] = spec.containers;
  expect([main.name, main.env.slice(-2)]).toEqual(['main', [variable('PROXY', 'theirs'), ...env]]);
  expect(main.resources).toEqual({ requests: { cpu: 1, memory: '8Gi' }, limits: {} });
});

it.each([
  ['python:3.12-slim', 'mirror.example/python:3.12-slim'],
  ['docker.io/library/python@sha256:00', 'mirror.example/python@sha256:00'],
  ['python', 'mirror.example/python'],
  ['mine/python:3.12', 'mine/python:3.12'],
  ['python-tools:1', 'python-tools:1'],
])('runs %s as %s', (image, expected) => expect(podWith({ image }, {}).spec.containers[0].image).toBe(expected));

it('lies under each template of a resource, which gets the labels too', () => {
  const { resource } = specWith({ resource: batchJob(shellTemplate('', {}, { image: 'python:3' })) }).trial;
  const { metadata, spec } = resource.spec.template;
  expect([resource.metadata.labels, metadata.labels]).toMatchObject([
    TEMPLATE.metadata.labels,
    TEMPLATE.metadata.labels,
  ]);
  expect(spec.containers[0]).toMatchObject({
    name: 'main',
    image: 'mirror.example/python:3',
    env: TEMPLATE.spec.containers[1].env,
  });
});

it.each(['{', '{"tolerations": []}', '{"metadata": {"labels": {"a": 1}}}'])('refuses the defaults %s', (text) =>
  expect(() => readSettings({ PARZEN_TRIAL_DEFAULTS: text })).toThrow('PARZEN_TRIAL_DEFAULTS'),
);
