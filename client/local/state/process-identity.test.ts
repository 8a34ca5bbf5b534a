import { expect, it, onTestFinished, vi } from 'vitest';
import { identify, isLiving } from './process-identity.ts';

it('knows a process again after the time zone has changed, where only ps tells its start', () => {
  const platform = Object.getOwnPropertyDescriptor(process, 'platform');
  onTestFinished(() => {
    Object.defineProperty(process, 'platform', platform);
    vi.unstubAllEnvs();
  });
  Object.defineProperty(process, 'platform', { value: 'darwin' });
  vi.stubEnv('TZ', 'EST5');
  const identity = identify(process.pid);
  vi.stubEnv('TZ', 'JST-9');
  expect([isLiving(identity), isLiving({ ...identity, started: 'Mon Jan  1 00:00:00 2001' })]).toEqual([true, false]);
});
