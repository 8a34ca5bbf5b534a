import type { Notice } from '../../client/display/job-views.ts';
import { isCurrent, isWarning, isOver, noticesOf } from '../../client/source/job-state.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { oneLine } from '../../operator/api/text.ts';
import { isTerminal, paintFor } from './colour.ts';
import { openTrialLines, progressLine, ProgressView } from './progress.ts';

const OPERATOR_WAIT_MS = 10_000;
const PLAIN_PROGRESS_MS = 30_000;

/** The notices to show while watching: all but those that the job's final summary prints. */
function pendingNotices(job: TuningJob): Notice[] {
  const isInSummary = (notice: Notice): boolean =>
    notice.type === 'Complete' || notice.type === 'Failed' || (isWarning(notice) && isOver(job));
  return noticesOf(job.status).filter((notice) => !isInSummary(notice));
}

function noticeLine({ type, reason, message }: Notice): string {
  return oneLine(`${type}${reason === type ? '' : ` (${reason})`}: ${message}`);
}

/** Shows the progress of a job that another process runs, with its trials in flight and whatever holds it up. */
export class WatchView {
  readonly #stream: NodeJS.WriteStream;
  readonly #view: ProgressView;
  #before: TuningJob | undefined;
  #operatorTimer: NodeJS.Timeout | undefined;
  #warning = '';
  #printedAt = -Infinity;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    this.#view = new ProgressView(stream, (job, now) => [
      ...pendingNotices(job).map(noticeLine),
      ...openTrialLines(job, now),
    ]);
  }

  show(job: TuningJob): void {
    const before = this.#before;
    this.#before = job;
    this.#warning = '';
    this.#view.update(job, (before ?? job).status);
    this.#awaitOperator(job);
    // A live line may cut a notice short, so each new notice is also printed in full.
    const known = before ? pendingNotices(before).map(({ reason }) => reason) : [];
    for (const notice of pendingNotices(job)) if (!known.includes(notice.reason)) this.#alert(noticeLine(notice));
    const now = Date.now();
    if (isTerminal(this.#stream) || !isCurrent(job) || isOver(job) || now < this.#printedAt + PLAIN_PROGRESS_MS) return;
    this.#printedAt = now;
    this.#view.say([progressLine(job, now), ...openTrialLines(job, now)].join('\n'));
  }

  warn(message: string): void {
    if (message !== this.#warning) this.#alert(oneLine(message));
    this.#warning = message;
  }

  close(): void {
    clearTimeout(this.#operatorTimer);
    this.#view.close();
  }

  #alert(line: string): void {
    this.#view.say(paintFor(this.#stream)('yellow', line));
  }

  /** Warns if the job's status has not caught up with its spec within `OPERATOR_WAIT_MS`. */
  #awaitOperator(job: TuningJob): void {
    if (isCurrent(job)) {
      clearTimeout(this.#operatorTimer);
      this.#operatorTimer = undefined;
    } else {
      const line = 'The operator has not taken this job up yet. Is it running, and does it watch this namespace?';
      this.#operatorTimer ??= setTimeout(() => this.#alert(line), OPERATOR_WAIT_MS);
    }
  }
}
