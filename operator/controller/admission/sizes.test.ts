import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { milliOf } from '../cluster/quantity.ts';
import { fittedClaimSize, withFittedSizes } from './sizes.ts';

const USUAL = { requests: { cpu: '10m', memory: '64Mi' }, limits: { cpu: '1000m', memory: '256Mi' } };

/** The resources of the fetching container and of the sidecar, beside a trial with these. */
function fitted(resources: object | undefined, items: object[] = [], quotas: object[] = [], more = {}) {
  const initContainers = [
    { name: 'parzen-fetch', resources: USUAL },
    { name: 'parzen-mirror', resources: USUAL, restartPolicy: 'Always' },
  ];
  const pod = { metadata: {}, spec: { initContainers, containers: [{ name: 'trial', resources }], ...more } };
  const { spec } = withFittedSizes(pod, { items, quotas });
  expect(spec.containers).toEqual(pod.spec.containers);
  return spec.initContainers.map((container) => container.resources);
}

const equal = (cpu: string) => ({ requests: { cpu, memory: '256Mi' }, limits: { cpu, memory: '256Mi' } });

it('changes nothing where nothing asks for it', () => {
  const roomy = [{ type: 'Container', min: { cpu: '1m' }, max: { cpu: '64', memory: '1Ti' } }];
  expect(fitted(undefined)).toEqual([USUAL, USUAL]);
  expect(fitted({ requests: { cpu: 1 }, limits: { cpu: 2 } }, roomy, [{ 'limits.cpu': '100' }])).toEqual([
    USUAL,
    USUAL,
  ]);
});

it('keeps a trial Guaranteed, also one that a LimitRange makes so', () => {
  expect(fitted({ limits: { cpu: 4, memory: '1Gi' } })).toEqual([equal('1000m'), equal('500m')]);
  const defaults = { cpu: '500m', memory: '1Gi' };
  const items = [{ type: 'Container', default: defaults, defaultRequest: defaults }];
  expect(fitted(undefined, items)).toEqual([equal('500m'), equal('200m')]);
});

it('takes little of a small quota, and nothing of its own in a pod that has resources as a whole', () => {
  expect(fitted(undefined, [], [{ 'limits.cpu': '2' }]).map(({ limits }) => limits.cpu)).toEqual(['200m', '200m']);
  expect(fitted(undefined, [], [], { resources: { limits: { cpu: '500m' } } })).toEqual([undefined, undefined]);
});

it('meets every LimitRange that can be met', async () => {
  const range = fc.record({
    resource: fc.constantFrom('cpu', 'memory'),
    min: fc.integer({ min: 1, max: 2000 }),
    spread: fc.integer({ min: 0, max: 2000 }),
    ratio: fc.constantFrom(1, 1.1, 1.5, 3, 7, 1000),
  });
  const property = fc.property(range, ({ resource, min, spread, ratio }) => {
    const amount = (count: number) => ({ [resource]: `${count}${resource === 'cpu' ? 'm' : 'M'}` });
    const item = { type: 'Container', min: amount(min), max: amount(min + spread) };
    for (const { requests, limits } of fitted(undefined, [{ ...item, maxLimitRequestRatio: { [resource]: ratio } }])) {
      const amounts = [item.min, requests, limits, item.max].map((each) => milliOf(each[resource]));
      expect(amounts).toEqual(amounts.toSorted((a, b) => a - b));
      expect(amounts[2] / amounts[1]).toBeLessThanOrEqual(ratio);
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

it.each([
  [{ items: [], quotas: [] }, '10Gi'],
  [{ items: [{ type: 'PersistentVolumeClaim', max: { storage: '5Gi' } }], quotas: [] }, '5Gi'],
  [{ items: [{ type: 'PersistentVolumeClaim', min: { storage: '20G' } }], quotas: [] }, '20G'],
  [{ items: [], quotas: [{ 'requests.storage': '1.5Gi' }] }, '1536Mi'],
])('sizes a claim under %j as %s', (limits, size) =>
  expect(milliOf(fittedClaimSize('10Gi', limits))).toBe(milliOf(size)),
);
