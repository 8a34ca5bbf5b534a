import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished, vi } from 'vitest';
import { INITIAL_STATUS } from '../../api/status/status.ts';
import { MlflowMirror } from './mirror.ts';

it('holds the first trial up for less than two seconds when the server is silent, and later ones not at all', async () => {
  const server = createServer(() => undefined);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const mirror = new MlflowMirror(
    { uri: `http://127.0.0.1:${server.address().port}`, options: {} },
    { uid: 'u' },
    'e',
    () => undefined,
  );
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => {
    vi.useRealTimers();
    mirror.close();
    server.close().closeAllConnections();
  });
  const first = vi.fn();
  void mirror.variablesFor({ trial: 0 }).then(first);
  await vi.advanceTimersByTimeAsync(1999);
  expect(first).toHaveBeenCalledWith({});
  expect(await mirror.variablesFor({ trial: 1 })).toEqual({});
  expect(mirror.report(INITIAL_STATUS)).toMatchObject({ isWell: false, reason: 'Unreachable' });
});
