import type { Domain } from '../space/domain.ts';
import { hasResult, type EncodedTrial } from './encoded-trial.ts';
import { TopResults } from './top-results.ts';
import { TriedPoints } from './tried-points.ts';

/** A job's trials. Each query returns a bounded number of them, and does not depend on the order of recording. */
export class History {
  readonly tried: TriedPoints;
  /** The trials by number, with holes. The last element is never a hole. */
  readonly #entries: (EncodedTrial | undefined)[] = [];
  readonly #running = new Set<EncodedTrial>();
  readonly #topResults = new TopResults();
  #results = 0;
  #failures = 0;

  constructor(domain: Domain) {
    this.tried = new TriedPoints(domain);
  }

  /** How many trials succeeded or were pruned. */
  get results(): number {
    return this.#results;
  }

  get failures(): number {
    return this.#failures;
  }

  /** How many trials there are, running ones included. */
  get size(): number {
    return this.#results + this.#failures + this.#running.size;
  }

  record(entry: EncodedTrial): void {
    const replaced = this.#entries[entry.number];
    this.#entries[entry.number] = entry;
    this.#count(entry, 1);
    if (replaced) this.#count(replaced, -1);
  }

  forget(number: number): void {
    const entry = this.#entries[number];
    if (!entry) return;
    this.#entries[number] = undefined;
    this.#count(entry, -1);
    while (this.#entries.length > 0 && !this.#entries.at(-1)) this.#entries.pop();
  }

  forgetFrom(number: number): void {
    while (this.#entries.length > number) this.forget(this.#entries.length - 1);
  }

  /** The best results, best first: at most TOP_RESULTS. */
  best(): readonly EncodedTrial[] {
    return this.#topResults.best(this.#entries);
  }

  /** The latest running trials. */
  running(limit: number): EncodedTrial[] {
    return [...this.#running].sort((a, b) => b.number - a.number).slice(0, limit);
  }

  /** The finished trials numbered from `start` up to, but without, `end`. */
  finishedBetween(start: number, end: number): EncodedTrial[] {
    return this.#entries.slice(start, end).filter(isOver);
  }

  /** All finished trials, or `limit` of them: half the latest, and half spread evenly over the rest. Newest first. */
  finishedSample(limit: number): EncodedTrial[] {
    const sample: EncodedTrial[] = [];
    const isComplete = this.#results + this.#failures <= limit;
    for (let number = this.#entries.length - 1; number >= 0 && sample.length < limit; number--) {
      const entry = this.#entries[number];
      if (!isOver(entry)) continue;
      sample.push(entry);
      if (!isComplete && sample.length >= limit / 2) {
        number -= Math.max(0, Math.floor(number / (limit - sample.length || 1)) - 1);
      }
    }
    return sample;
  }

  /** All finished trials, or `limit` of them: the best third, and a sample of the rest. */
  bestAndSample(limit: number): EncodedTrial[] {
    if (this.#results + this.#failures <= limit) return this.finishedSample(limit);
    const best = this.best().slice(0, Math.ceil(limit / 3));
    return [...new Set([...best, ...this.finishedSample(limit - best.length)])];
  }

  #count(entry: EncodedTrial, change: 1 | -1): void {
    if (change > 0) this.tried.add(entry.point);
    else this.tried.remove(entry.point);
    if (hasResult(entry)) {
      this.#results += change;
      this.#topResults.invalidate(entry.number);
    } else if (entry.state === 'failed') {
      this.#failures += change;
    } else if (change > 0) {
      this.#running.add(entry);
    } else {
      this.#running.delete(entry);
    }
  }
}

function isOver(entry: EncodedTrial | undefined): entry is EncodedTrial {
  return entry !== undefined && entry.state !== 'running';
}
