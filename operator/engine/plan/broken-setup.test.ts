import { describe, expect, it } from 'vitest';
import { EngineHarness } from '../../../test/support/engine-harness.ts';
import { X } from '../../../test/support/jobs.ts';
import { Refusal } from '../backend.ts';
import { isPermanent, mayHaveStarted, permanentCause } from './broken-setup.ts';

const crash = (engine, key: string, log: string, code = 1) => engine.see(key, engine.exit('', code), log);
const lacksIn = (frame: string) =>
  `Traceback (most recent call last):\n  File "train.py", line 3, in ${frame}\nModuleNotFoundError: No module named 'xgboost'`;
const WORKER = { trial: { command: ['python3', '/parzen/upload/start.py'] } };
const NO_PACKAGE = 'A worker could not install nunpy. Correct packages= of parzen.Cluster.';

describe('a missing module', () => {
  const space = [X, { name: 'model', type: 'choice', values: ['tree', 'line'] }];
  const trying = (...models: string[]) => ({ space, initialTrials: models.map((model) => ({ params: { model } })) });

  it('costs one trial, and no slot, while other options are untried', async () => {
    const engine = await EngineHarness.started({ ...trying('tree', 'line', 'tree'), parallelism: 3 });
    for (const key of ['0-0', '2-0']) await crash(engine, key, lacksIn('<module>'));
    expect(engine.running).toEqual(['1-0', '3-0', '4-0']);
  });

  it('ends the job once every option has met it', async () => {
    const engine = await EngineHarness.started(trying('tree', 'tree', 'line'));
    for (const key of ['0-0', '1-0', '2-0']) await crash(engine, key, lacksIn('<module>'));
    expect([engine.status.reason, engine.trials.length]).toEqual(['BrokenScript', 3]);
  });

  it.each([
    ['at the top of the script', lacksIn('<module>'), 1],
    ['in a function', lacksIn('objective'), 2],
    ['as a system library', 'OSError: libgomp.so.1: cannot open shared object file: No such file or directory', 1],
  ])('%s ends a job with no choices after as few trials as show it', async (_, log, count) => {
    const engine = await EngineHarness.started();
    while (engine.running.length > 0) await crash(engine, engine.running[0], log);
    expect([engine.status.reason, engine.trials.length]).toEqual(['BrokenScript', count]);
  });

  it('does not end a job whose other trials wait in a queue', async () => {
    const engine = new EngineHarness({ parallelism: 2 });
    engine.refuse = ({ id }) => (id.trial === 1 ? new Refusal('QuotaExceeded', 'exceeded quota') : undefined);
    await engine.settle();
    await crash(engine, '0-0', lacksIn('<module>'));
    expect(engine.status).toMatchObject({ phase: 'Running', counts: { failed: 1, stopped: 0 } });
  });
});

describe('a worker that cannot be prepared', () => {
  it('ends a job whatever its limit on failures, and shows that nothing has started', async () => {
    const engine = await EngineHarness.started({ ...WORKER, maxFailedTrials: 50 });
    await crash(engine, '0-0', NO_PACKAGE, 78);
    expect([engine.status.reason, mayHaveStarted(engine.job)]).toEqual(['BrokenScript', false]);
  });

  it('ends a job with results that an edit broke, and the next edit lets that go on', async () => {
    const engine = await EngineHarness.started({ ...WORKER, maxTrials: 1 });
    await engine.finishEach(1);
    await engine.edit({ maxTrials: 50 });
    await crash(engine, '1-0', NO_PACKAGE, 78);
    expect([engine.status.reason, mayHaveStarted(engine.job)]).toEqual(['BrokenScript', true]);
    await engine.edit({ steering: { retry: 1 } });
    expect(engine.running).toEqual(['2-0']);
  });

  it('costs one trial where another worker succeeds', async () => {
    const engine = await EngineHarness.started({ ...WORKER, parallelism: 2 });
    await crash(engine, '0-0', NO_PACKAGE, 78);
    expect(mayHaveStarted(engine.job)).toBe(true);
    await engine.finishEach(1);
    expect(engine.running).toEqual(['2-0', '3-0']);
  });

  it('is not an objective that exits with the same code, nor proof that an earlier attempt never ran', async () => {
    const exited = await EngineHarness.started(WORKER);
    await crash(exited, '0-0', 'bad settings', 78);
    expect([exited.running, mayHaveStarted(exited.job)]).toEqual([['1-0'], true]);
    const evicted = await EngineHarness.started(WORKER);
    await evicted.see('0-0', { kind: 'lost', message: 'evicted' });
    await evicted.pass(5);
    await crash(evicted, '0-1', NO_PACKAGE, 78);
    expect([evicted.status.reason, mayHaveStarted(evicted.job)]).toEqual(['BrokenScript', true]);
  });
});

describe('a cause of waiting', () => {
  it.each([
    ['ImagePullFailed', 'ErrImageNeverPull: Container image "a" is not present with pull policy of Never'],
    ['ImagePullFailed', 'ErrImagePull: failed to resolve reference "docker.io/library/python:9": python:9: not found'],
    ['ImagePullFailed', 'ErrImagePull: pull access denied, repository does not exist or may require authorization'],
    ['ImagePullFailed', 'ErrImagePull: no match for platform in manifest'],
    ['CreateContainerConfigError', 'container has runAsNonRoot and image will run as root'],
    ['CreateContainerConfigError', "container's runAsUser breaks non-root policy"],
    ['AdmissionDenied', 'pods "a" is forbidden: violates PodSecurity "restricted:latest"'],
    ['AdmissionDenied', 'admission webhook "a.example.com" denied the request: no team'],
    ['QuotaExceeded', 'pods "a" is forbidden: failed quota: q: must specify limits.cpu'],
    ['InvalidPod', 'unknown field "spec.nodeSelectr"'],
    ['WorkspaceUnavailable', 'has no volume yet (storageclass.storage.k8s.io "fats" not found)'],
    [
      'WorkspaceUnavailable',
      'failed to provision volume: rpc error: code = InvalidArgument desc = no multi-node access',
    ],
  ])('%s: %s is permanent', (reason, message) => {
    expect(isPermanent({ reason, message })).toBe(true);
  });

  it.each([
    ['ImagePullFailed', 'ErrImagePull: pull QPS exceeded'],
    ['ImagePullFailed', 'ErrImagePull: 429 Too Many Requests - Server message: toomanyrequests'],
    ['ImagePullFailed', 'ErrImagePull: failed to authorize: failed to fetch anonymous token: 503 Service Unavailable'],
    ['ImagePullFailed', 'ErrImagePull: dial tcp: lookup registry.example.com: no such host'],
    ['ImagePullFailed', 'ImagePullBackOff: Back-off pulling image "a"'],
    ['CreateContainerConfigError', 'secret "token" not found'],
    ['CreateContainerConfigError', 'failed to sync configmap cache: timed out waiting for the condition'],
    ['AdmissionDenied', 'Internal error occurred: failed calling webhook "a.example.com": connection refused'],
    ['AdmissionDenied', 'is forbidden: error looking up service account a/default: serviceaccount "default" not found'],
    ['AdmissionDenied', 'etcdserver: request timed out'],
    ['QuotaExceeded', 'pods "a" is forbidden: exceeded quota: q'],
    ['WorkspaceUnavailable', 'persistentvolumeclaims "a" is forbidden: exceeded quota: q'],
    ['WorkspaceUnavailable', 'failed to provision volume: rpc error: code = DeadlineExceeded'],
    ['Unschedulable', '0/3 nodes are available'],
    ['constructor', ''],
  ])('%s: %s may pass', (reason, message) => {
    expect(isPermanent({ reason, message })).toBe(false);
  });

  it('breaks the set-up only while no trial has started', async () => {
    const engine = new EngineHarness({ parallelism: 2 });
    engine.refuse = () => new Refusal('InvalidPod', 'unknown field');
    await engine.settle();
    await engine.pass(5);
    expect(permanentCause(engine.job, 1)?.reason).toBe('InvalidPod');
    engine.refuse = ({ id }) => (id.trial === 1 ? new Refusal('InvalidPod', 'unknown field') : undefined);
    await engine.pass(30);
    expect([engine.status.reason, permanentCause(engine.job, 1)]).toEqual(['InvalidPod', undefined]);
  });
});
