import { expect, it } from 'vitest';
import { X } from '../../../test/support/jobs.ts';
import { resolveTemplate } from '../../api/trial/container.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { metricsAddition, metricsFileProblemsInPods } from './metrics-addition.ts';
import { podManifest } from './pod-manifest.ts';
import { folderAddition, uploadAddition } from './workspace-additions.ts';

const job = { name: 'job', uid: 'uid' };
const UPLOAD = { upload: { id: 'ab', secrets: 1 } };
const specOf = (trial: object, workspace?: object) =>
  checkSpec({ space: [X], maxTrials: 1, workspace, trial: { image: 'i', ...trial } }).value;

function podOf(trial: object, { workspace = undefined, claim = undefined, attempt = 0 } = {}) {
  const spec = specOf(trial, workspace);
  const launch = { id: { trial: 7, attempt }, owner: { number: 7, params: { x: 0 } }, spec, seed: 0, jobName: 'job' };
  const placement = { job, image: 'parzen', runsLike: resolveTemplate(spec.trial), claim };
  const folder = folderAddition(placement, launch);
  const additions = [uploadAddition(placement, launch), folder, metricsAddition(placement, launch, folder)];
  const pod = podManifest(job, launch, [], additions).spec;
  return {
    ...pod,
    main: pod.containers[0],
    reader: pod.initContainers?.at(-1),
    names: pod.initContainers?.map(({ name }) => name),
  };
}

const mounting = (volume: object, mount = {}) => ({
  spec: {
    volumes: [{ name: 'v', ...volume }],
    containers: [{ name: 'c', volumeMounts: [{ name: 'v', mountPath: '/out', ...mount }] }],
  },
});

it('adds nothing to a job without the field', () => {
  expect(podOf({})).toMatchObject({ initContainers: undefined, volumes: undefined });
});

it.each([
  ['/app/out/m.csv', '/app/out', '/parzen/metrics/m.csv'],
  ['/logs/', '/logs', '/parzen/metrics'],
  ['$(TRIAL_DIR)/logs', '/parzen/trials', '/parzen/metrics/logs'],
])('gives %s an empty volume', (metricsFile, mountPath, read) => {
  const { main, reader, volumes, names } = podOf({ metricsFile });
  expect([names, volumes]).toEqual([['parzen-metrics'], [{ name: 'parzen-metrics', emptyDir: {} }]]);
  expect(main.volumeMounts).toEqual([{ name: 'parzen-metrics', mountPath }]);
  expect(reader.command.slice(2, 4)).toEqual(['metrics', read]);
});

it("shares the template's own empty volume", () => {
  const { reader, volumes } = podOf({
    metricsFile: '/out/a/m.csv',
    template: mounting({ emptyDir: {} }, { subPath: 's' }),
  });
  expect([volumes.length, reader.command[3]]).toEqual([1, '/parzen/metrics/a/m.csv']);
  expect(reader.volumeMounts).toEqual([{ name: 'v', subPath: 's', mountPath: '/parzen/metrics', readOnly: true }]);
});

it('notes the earlier files only where there may be some', () => {
  const kept = { workspace: { size: '1Gi' }, claim: { name: 'claim', isShared: true } };
  const trial = { metricsFile: '$(TRIAL_DIR)/m.csv' };
  const noting = ['parzen-fetch', 'parzen-earlier-metrics', 'parzen-metrics'];
  expect(podOf(trial, kept).names).toEqual(['parzen-fetch', 'parzen-metrics']);
  expect(podOf(trial, kept).reader.volumeMounts[0].subPath).toMatch(/trials\/7$/);
  expect(podOf(trial, { ...kept, attempt: 1 }).names).toEqual(noting);
  expect(podOf({ metricsFile: 'lightning_logs' }, { workspace: UPLOAD }).names).toEqual(noting);
});

it('keeps Kubernetes from expanding a pattern', () => {
  const { reader } = podOf({ metricsFile: '/m/m.log', metricPatterns: { loss: '^$(.+)$$' } });
  expect(reader.command[4]).toContain('^$$(.+)$$$$');
});

it.each([
  [{ metricsFile: '/m.csv' }, 'an empty volume would be mounted on /,'],
  [{ metricsFile: 'm.csv', template: { spec: { containers: [{ workingDir: '/app' }] } } }, 'would be mounted on /app,'],
  [
    { metricsFile: '/out/m.csv', template: mounting({ persistentVolumeClaim: {} }) },
    'other trials may write to the volume v',
  ],
])('refuses %j', (trial, message) => {
  expect(metricsFileProblemsInPods(specOf(trial))).toMatchObject([{ message: expect.stringContaining(message) }]);
  expect(() => podOf(trial)).toThrow(message);
});

it('refuses a relative path only once it is known that there is no upload', () => {
  expect(metricsFileProblemsInPods(specOf({ metricsFile: 'logs' }))).toEqual([]);
  expect(() => podOf({ metricsFile: 'logs' })).toThrow('needs an absolute path, an upload or a workingDir');
});
