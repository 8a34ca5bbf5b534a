import { fork } from 'node:child_process';
import { once } from 'node:events';
import { extname } from 'node:path';
import { GO_ON } from '../state/machine-fault.ts';
import type { Host, HostListener, HostReport } from './host.ts';

const SUPERVISOR = new URL(`./supervisor${extname(import.meta.url)}`, import.meta.url);

/** Starts a supervisor, and passes commands and reports between it and the run. */
export function supervisorHost(listener: HostListener): Host {
  // Detached, so that Ctrl-C reaches this process alone, which then stops the trials in good order.
  const supervisor = fork(SUPERVISOR, { detached: true, execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
  const onExit = (code: number | null, signal: NodeJS.Signals | null): void => {
    const how = signal ? `was killed by ${signal}` : `exited with code ${code ?? ''}`;
    const hint = signal === 'SIGKILL' ? ' If memory ran out, lower parallelism.' : '';
    listener.fail(new Error(`the process that supervises the trials ${how}.${hint} ${GO_ON}`));
  };
  supervisor.on('message', (report: HostReport) => listener.report(report));
  supervisor.on('error', (error) => listener.fail(error)).on('exit', onExit);
  const isReachable = (): boolean => supervisor.pid !== undefined && supervisor.connected;
  return {
    send(command) {
      // An error in sending is ignored: it means that the supervisor is gone, and `onExit` reports why.
      if (isReachable()) supervisor.send(command, () => undefined);
    },
    async close() {
      supervisor.off('exit', onExit);
      if (!isReachable()) return;
      supervisor.disconnect();
      await once(supervisor, 'exit');
    },
  };
}
