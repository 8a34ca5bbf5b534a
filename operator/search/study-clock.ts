// eslint-disable-next-line no-restricted-syntax -- Only `Study` times trials, and the engine does not use that class.
const readRealMs = (): number => performance.now();

/**
 * A study's time, which passes only as its trials take time. A trial starts at the time when it is asked for, and moves
 * the clock to its own end. So trials that overlap count once, and a simulation can supply all the times.
 */
export class StudyClock {
  /** The seconds that have passed. */
  now = 0;
  /** For each open trial, when it began: on this clock, and on the real one. */
  readonly #starts = new Map<number, { at: number; realMs: number }>();

  start(number: number): void {
    this.#starts.set(number, { at: this.now, realMs: readRealMs() });
  }

  /** Ends a trial, and returns how long it took: `seconds` if given, and else the real time since its start. */
  end(number: number, seconds?: number): number {
    const { at, realMs } = this.#starts.get(number)!;
    const taken = seconds ?? (readRealMs() - realMs) / 1000;
    this.#starts.delete(number);
    this.now = Math.max(this.now, at + taken);
    return taken;
  }
}
