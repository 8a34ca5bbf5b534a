/** Builders and waits that every tier of tests shares. */
import { vi } from 'vitest';

export const X = { name: 'x', type: 'float', min: 0, max: 1 };

/** A job whose trials run a shell script. The script reads `$X`, and the usual `$TRIAL_*`. */
export function shellJob(name: string, script: string, { trial = {}, ...spec }: Record<string, object | unknown> = {}) {
  return {
    apiVersion: 'parzen.dev/v1',
    kind: 'TuningJob',
    metadata: { name },
    spec: {
      space: [X],
      algorithm: 'random',
      maxTrials: 1,
      ...spec,
      trial: {
        image: 'local/busybox:latest',
        imagePullPolicy: 'Never',
        command: ['sh', '-c', script],
        ...(!spec.space && { env: [{ name: 'X', value: '$(params.x)' }] }),
        ...(trial as object),
      },
    },
  };
}

/** A script that runs until told to stop. It needs the trap, since a container's first process ignores SIGTERM. */
export const HANG = 'trap "exit 143" TERM; sleep 600 & wait';

/** Waits until `read` gives something truthy without throwing, and returns that. */
export function until<T>(read: () => T | Promise<T>, seconds = 90): Promise<NonNullable<T>> {
  const check = async () => {
    const value = await read();
    if (!value) throw new Error(`still waiting for ${read.toString()}`);
    return value;
  };
  return vi.waitFor(check, { timeout: seconds * 1000, interval: 100 });
}

export const condition = (job, type: string) =>
  job.status?.conditions.find((each) => each.type === type && each.status === 'True');
