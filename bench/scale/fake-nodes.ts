/** Fakes the nodes. No scheduler takes these pods; each is marked as ended a set time after it appears. */
import type { Pod } from '../../operator/contract/pod.ts';
import { pathOf, PODS } from '../../operator/kube/resource.ts';
import { ignoring, METADATA_ONLY } from '../../operator/kube/transport.ts';
import { api, BenchNamespace } from '../namespace.ts';

export const POD_SPEC = { schedulerName: 'stand-in', containers: [{ name: 'trial', image: 'none' }] };

/** A job of five floats whose pods the fake nodes complete. */
export function jobSpec(maxTrials: number, parallelism: number, algorithm = 'tpe'): object {
  const space = ['a', 'b', 'c', 'd', 'e'].map((name) => ({ name, type: 'float', min: 0, max: 1 }));
  return { space, algorithm, maxTrials, parallelism, trial: { template: { spec: POD_SPEC } } };
}

/** The loss of the parameters in this JSON: their squared distance from 0.3. */
export function bowl(params = '{}'): number {
  return Object.values(JSON.parse(params) as Record<string, number>).reduce(
    (sum, value) => sum + (value - 0.3) ** 2,
    0,
  );
}

function lossOf(pod: Pod): number {
  const [{ env = [] }] = (pod as Pod & { spec: { containers: [{ env?: { name: string; value: string }[] }] } }).spec
    .containers;
  return bowl(env.find(({ name }) => name === 'TRIAL_PARAMS')?.value);
}

export async function namespaceWithFakeNodes(trialSeconds: number): Promise<BenchNamespace> {
  const ns = await BenchNamespace.open();
  ns.pods.on('created', (pod) => {
    const startedAt = new Date().toISOString();
    const end = (): void => {
      const terminated = { exitCode: 0, message: String(lossOf(pod)), startedAt, finishedAt: new Date().toISOString() };
      const containerStatuses = [
        { name: 'trial', image: 'none', imageID: '', ready: false, restartCount: 0, state: { terminated } },
      ];
      const path = pathOf(PODS, ns.name, pod.metadata.name, 'status');
      const headers = { ...METADATA_ONLY, 'content-type': 'application/merge-patch+json' };
      void api
        .send({ method: 'PATCH', path, headers, body: { status: { phase: 'Succeeded', containerStatuses } } })
        .catch(ignoring(404));
    };
    setTimeout(end, trialSeconds * 1000);
  });
  return ns;
}
