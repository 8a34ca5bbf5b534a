/** The process in a reused worker's pod. It reads its orders late, and answers only in its log. */
import { controlOf } from '../../operator/contract/control.ts';

export class WorkerProcess {
  log = '';
  /** The worker's latest message, which becomes the termination message. */
  record = '';
  assignment;
  /** When the worker's present attempt ended, if it has. */
  endTime: number | undefined;
  #startTime = 0;

  /** Whether the worker runs, or is yet to start, the attempt that its pod names. */
  isBusyWith(key: string) {
    return this.assignment?.id !== key || this.endTime === undefined;
  }

  /** Takes up new orders. Returns whether they are to exit. */
  listen(pod, now: number): boolean {
    const { kind, assignment } = controlOf(pod, 'assignment')!;
    if (kind === 'dismiss') return true;
    if (assignment!.id === this.assignment?.id) this.log += this.record;
    else {
      [this.assignment, this.endTime, this.#startTime] = [assignment, undefined, now];
      this.#say({ kind: 'started' });
    }
    return false;
  }

  end(now: number, exitCode: number, result: string, output: string) {
    this.log += output;
    this.endTime = now;
    this.#say({ kind: 'ended', endTime: now, exitCode, result });
  }

  #say(message: object) {
    const { id, marker } = this.assignment;
    this.record = `${marker}${JSON.stringify({ id, startTime: this.#startTime, ...message })}\n`;
    this.log += this.record;
  }
}
