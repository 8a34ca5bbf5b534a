import { expect, it } from 'vitest';
import { holdingOf } from './pod-requests.ts';
import { trimPod } from './trim-pod.ts';

const asking = (requests, more = {}) => ({ name: 'c', resources: { requests }, ...more });
const sidecar = (requests) => asking(requests, { restartPolicy: 'Always' });

it.each([
  ['nothing', { containers: [{ name: 'c' }] }, 0, 0],
  ['all containers', { containers: [asking({ cpu: '1500m', 'nvidia.com/gpu': '2' }), asking({ cpu: '2' })] }, 3.5, 2],
  ['a sidecar', { initContainers: [sidecar({ cpu: '100m' })], containers: [asking({ cpu: '1' })] }, 1.1, 0],
  ['a small init container', { initContainers: [asking({ cpu: '1' })], containers: [asking({ cpu: '2' })] }, 2, 0],
  [
    'a large init container, after a sidecar',
    { initContainers: [sidecar({ cpu: '1' }), asking({ cpu: '4' })], containers: [asking({ cpu: '2' })] },
    5,
    0,
  ],
  [
    "the pod's own request, and its runtime's overhead",
    { ...asking({ cpu: '8' }), overhead: { cpu: '250m' }, containers: [asking({ cpu: '1', 'amd.com/gpu': '1' })] },
    8.25,
    1,
  ],
  [
    'slices of GPUs, but not their memory or other devices',
    { containers: [asking({ 'nvidia.com/mig-1g.10gb': '2', 'nvidia.com/gpumem': '3000', 'rdma/hca': '1' })] },
    0,
    2,
  ],
])('adds up the requests of %s, and keeps the sum in the cache', (_, spec, cpus, gpus) => {
  expect(holdingOf(trimPod(trimPod({ metadata: {}, spec })))).toEqual({ cpus, gpus });
});
