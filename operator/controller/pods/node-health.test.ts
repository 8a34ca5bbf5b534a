import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { ApiError } from '../../kube/transport.ts';
import { NodeHealth } from './node-health.ts';

/** A trial with a timeout of ten seconds, whose kubelet answers with this error. */
function overdue(error?: Error) {
  const cluster = { time: 0, now: () => cluster.time, openLog: async () => (error ? Promise.reject(error) : []) };
  const health = new NodeHealth(cluster, () => undefined);
  return async (second: number, ready = 'True') => {
    cluster.time = second * 1000;
    const pod = {
      metadata: { uid: 'a' },
      spec: { nodeName: 'n' },
      status: { conditions: [{ type: 'Ready', status: ready }] },
    };
    const attempt = { id: { trial: 0, attempt: 0 }, progress: { kind: 'running', startTime: 0 } };
    health.amend([[pod, attempt]], { trial: { timeout: 10 } });
    await nextTurn();
    return attempt.progress.isUnconfirmed ? 'unconfirmed' : attempt.progress.kind;
  };
}

it.each([undefined, new ApiError(403, 'no logs for you')])(
  'lets a trial time out once it has the answer %s',
  async (error) => {
    const at = overdue(error);
    expect([await at(9), await at(10), await at(10)]).toEqual(['running', 'unconfirmed', 'running']);
  },
);

it('gives the trial up when its node turns out to be silent', async () => {
  const at = overdue(new ApiError(500, 'no route'));
  expect([await at(10), await at(50), await at(55, 'False')]).toEqual(['unconfirmed', 'unconfirmed', 'lost']);
});

it('lets it time out in the end on a healthy node whose kubelet can never be reached', async () => {
  const at = overdue(new ApiError(500, 'no route'));
  expect([await at(10), await at(99), await at(100)]).toEqual(['unconfirmed', 'unconfirmed', 'running']);
});
