import { shortNumber } from '../../client/display/values.ts';
import { estimateProgress } from '../../client/source/job-state.ts';
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { elapsedSeconds, isFinished, isOpen, type Status } from '../../operator/api/status/status.ts';
import { oneLine } from '../../operator/api/text.ts';
import { isSetAside } from '../../operator/engine/state/counted.ts';
import { FAILURES_ANNOUNCED } from '../../operator/telemetry/events.ts';
import { isTerminal, paintFor, type Paint } from './colour.ts';
import { paramsInWords, trialInWords } from './describe.ts';
import { cutToWidth } from './width.ts';

const BAR_WIDTH = 20;
const REDRAW_MS = 100;
const OPEN_TRIALS_SHOWN = 8;
const CLEAR_LINE = '\r\x1b[2K';
const LINE_UP = '\x1b[A';

/** `[#####---------------] 8/32 · best loss=0.21 · 4 in flight · 36s left` */
export function progressLine({ spec, status }: TuningJob, now: number): string {
  if (!status) return '';
  const { counts, best, progress = '0' } = status;
  const { share, secondsLeft } = estimateProgress(spec, status, now);
  const parts = [
    `[${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '-')}] ${progress}`,
    best && `best ${spec.objectives[0]?.metric ?? ''}=${shortNumber(best.value)}`,
    status.refit?.state === 'Running' ? 'refitting' : `${counts.pending + counts.running} in flight`,
    counts.failed > 0 && `${counts.failed} failed`,
    counts.pruned > 0 && `${counts.pruned} pruned`,
    secondsLeft === undefined
      ? formatDuration(Math.floor(elapsedSeconds(status, now)))
      : `${formatDuration(Math.ceil(secondsLeft))} left`,
  ];
  return oneLine(parts.filter(Boolean).join(' · '));
}

/** A line for each of the first trials in flight. */
export function openTrialLines(job: TuningJob, now: number): string[] {
  const spec = specAsFound(job);
  const open = job.status?.trials.filter(isOpen) ?? [];
  const lines = open.slice(0, OPEN_TRIALS_SHOWN).map(({ number, state, params, createTime, startTime, curve }) => {
    const since = startTime ?? createTime;
    const age = since ? ` for ${formatDuration(Math.max(0, Math.floor((now - Date.parse(since)) / 1000)))}` : '';
    const point = curve?.at(-1);
    const reached = point ? `, ${shortNumber(point[1])} at step ${point[0]}` : '';
    return `  trial ${number} ${state === 'Running' ? 'running' : 'waiting'}${age}${reached} (${paramsInWords(spec, params)})`;
  });
  return open.length > OPEN_TRIALS_SHOWN ? [...lines, `  and ${open.length - OPEN_TRIALS_SHOWN} more`] : lines;
}

/**
 * Shows a job's progress. On a terminal it redraws live lines, and prints new best trials and failures above them. On
 * any other stream it prints a plain line for each finished trial.
 */
export class ProgressView {
  readonly #stream: NodeJS.WriteStream;
  readonly #paint: Paint;
  readonly #details: (job: TuningJob, now: number) => string[];
  readonly #ticker: NodeJS.Timeout | undefined;
  #job: TuningJob | undefined;
  #drawn: string[] = [];
  #tailsShown = 0;

  /** `details` gives the live lines under the progress line. */
  constructor(stream: NodeJS.WriteStream, details: (job: TuningJob, now: number) => string[] = () => []) {
    this.#stream = stream;
    this.#paint = paintFor(stream);
    this.#details = details;
    this.#ticker = isTerminal(stream) ? setInterval(() => this.#draw(), REDRAW_MS).unref() : undefined;
  }

  update(job: TuningJob, before: Status | undefined): void {
    this.#job = job;
    const { trials = [], best, progress = '', countedFrom = 0 } = job.status ?? {};
    const known = new Set(before?.trials.filter(isFinished).map(({ number }) => number));
    const ended = trials.filter((trial) => isFinished(trial) && !known.has(trial.number));
    // `progress` counts all of these already, so each line leaves out those that are printed after it.
    let later = ended.filter((trial) => !isSetAside(trial, countedFrom)).length;
    for (const trial of ended) {
      if (!isSetAside(trial, countedFrom)) later--;
      const count = progress.replace(/^\d+/, (finished) => String(Number(finished) - later));
      const isBest = trial.number === best?.number;
      if (this.#ticker && !isBest && trial.state !== 'Failed') continue;
      const line = `[${count}] ${trialInWords(specAsFound(job), trial)}${isBest ? ', the best so far' : ''}`;
      this.say(this.#paint(isBest ? 'green' : 'red', line));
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

  /** Prints a permanent line, above the live lines. */
  say(text: string): void {
    this.#stream.write(`${this.#erase()}${text}\n`);
  }

  close(): void {
    clearInterval(this.#ticker);
    this.#stream.write(this.#erase());
  }

  /** Returns the escape codes that remove the live lines, which then count as removed. */
  #erase(): string {
    const codes = this.#drawn.map(() => CLEAR_LINE).join(LINE_UP);
    this.#drawn = [];
    return codes;
  }

  #draw(): void {
    if (!this.#job) return;
    const now = Date.now();
    const { columns, rows } = this.#stream;
    // A line that wraps or scrolls away cannot be redrawn.
    const lines = [progressLine(this.#job, now), ...this.#details(this.#job, now)]
      .slice(0, Math.max(1, (rows || 24) - 1))
      .map((line) => cutToWidth(line, (columns || 80) - 1));
    if (lines.join('\n') === this.#drawn.join('\n')) return;
    this.#stream.write((this.#erase() || CLEAR_LINE) + lines.join('\n'));
    this.#drawn = lines;
  }
}
