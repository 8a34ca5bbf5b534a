import { formatDuration } from '../../operator/api/duration.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { elapsedSeconds, finishedCount, isFinished, type Status } from '../../operator/api/status.ts';
import { secondsLeft } from '../../operator/engine/ending.ts';
import { FAILURES_ANNOUNCED } from '../../operator/engine/milestones.ts';
import { oneLine, shortNumber, trialInWords } from './words.ts';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const CLEAR_LINE = '\r\x1b[2K';

/** `[#####---------------] 8/32 · 4 running · best loss=0.21 (trial 5) · 12s, about 36s left` */
export function progressLine({ spec, status }: TuningJob, now: number): string {
  if (!status) return '';
  const { counts, best, progress = '0' } = status;
  const [finished, total = Infinity] = [finishedCount(counts), progress.split('/').map(Number)[1]];
  const elapsed = elapsedSeconds(status, now);
  const left = Math.max(
    0,
    Math.min(secondsLeft(spec, status, now), finished ? (elapsed / finished) * (total - finished) : Infinity),
  );
  const share = Math.min(1, Math.max(finished / total, elapsed / (elapsed + secondsLeft(spec, status, now))) || 0);
  const parts = [
    `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')}] ${progress}`,
    best && `best ${spec.objectives[0]?.metric ?? ''}=${shortNumber(best.value)}`,
    status.refit?.state === 'Running' ? 'refitting' : `${counts.pending + counts.running} in flight`,
    counts.failed > 0 && `${counts.failed} failed`,
    counts.pruned > 0 && `${counts.pruned} pruned`,
    Number.isFinite(left) ? `${formatDuration(Math.ceil(left))} left` : formatDuration(Math.floor(elapsed)),
  ];
  return oneLine(parts.filter(Boolean).join(' · '));
}

/** On a terminal: one live line, with new bests and failures above it. Elsewhere: a plain line for each trial. */
export class ProgressView {
  readonly #stream: NodeJS.WriteStream;
  readonly #ticker: NodeJS.Timeout | undefined;
  #job: TuningJob | undefined;
  #drawn = '';
  #tailsShown = 0;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    const isLive = stream.isTTY && process.env.TERM !== 'dumb';
    this.#ticker = isLive ? setInterval(() => this.#draw(), REDRAW_MS).unref() : undefined;
  }

  update(job: TuningJob, before: Status | undefined): void {
    this.#job = job;
    const { trials = [], best, progress = '' } = job.status ?? {};
    const known = new Set(before?.trials.filter(isFinished).map(({ number }) => number));
    for (const trial of trials.filter((candidate) => isFinished(candidate) && !known.has(candidate.number))) {
      const isBest = trial.number === best?.number;
      if (this.#ticker && !isBest && trial.state !== 'Failed') continue;
      this.say(`[${progress}] ${trialInWords(job.spec, trial)}${isBest ? ', the best so far' : ''}`);
      if (trial.logTail && this.#tailsShown++ < FAILURES_ANNOUNCED) {
        this.say(
          trial.logTail
            .split('\n')
            .map((line) => `    | ${oneLine(line)}`)
            .join('\n'),
        );
      }
    }
  }

  /** Prints a line that stays. */
  say(text: string): void {
    this.#stream.write(`${this.#drawn && CLEAR_LINE}${text}\n`);
    this.#drawn = '';
  }

  close(): void {
    clearInterval(this.#ticker);
    if (this.#drawn) this.#stream.write(CLEAR_LINE);
    this.#drawn = '';
  }

  #draw(): void {
    // A line that wraps cannot be redrawn.
    const line = this.#job ? progressLine(this.#job, Date.now()).slice(0, (this.#stream.columns || 80) - 1) : '';
    if (line !== this.#drawn) this.#stream.write(CLEAR_LINE + (this.#drawn = line));
  }
}
