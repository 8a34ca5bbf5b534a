import { fork } from 'node:child_process';
import { once } from 'node:events';
import { extname } from 'node:path';
import type { Host, HostListener, HostReport } from './host.ts';

const SUPERVISOR = new URL(`./supervisor${extname(import.meta.url)}`, import.meta.url);

/** Starts a supervisor, and passes commands and reports between it and the run. */
export function supervisorHost(listener: HostListener): Host {
  // Detached, so that Ctrl-C reaches this process alone, which then stops the trials in good order.
  const supervisor = fork(SUPERVISOR, { detached: true, execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
  const onExit = (): void =>
    listener.fail(new Error('the process that supervises the trials was killed. Run the same command again to go on'));
  supervisor.on('message', (report: HostReport) => listener.report(report));
  supervisor.on('error', (error) => listener.fail(error)).on('exit', onExit);
  return {
    send: (command) => void supervisor.send(command),
    async close() {
      supervisor.off('exit', onExit);
      if (!supervisor.connected) return;
      supervisor.disconnect();
      await once(supervisor, 'exit');
    },
  };
}
