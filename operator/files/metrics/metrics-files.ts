import { join } from 'node:path';
import { own } from '../../api/json.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { requiredMetrics } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import { missingMetric } from '../../engine/results/outcome.ts';
import { curveDigest, type LogDigest } from '../../engine/state/log.ts';
import { curveOf, digestOf } from './combine.ts';
import { GrowingFile } from './growing-file.ts';
import { isUnchanged, listFiles, UnreadablePath, type EarlierFiles } from './listing.ts';

const MOST_FILES = 256;
const PASSED_OVER =
  'what was there before this attempt is passed over. If the script finds its work done, as from a complete checkpoint, have it write its result again, there or to $TRIAL_RESULT';

/** Reads what one attempt writes to `trial.metricsFile`, in bounded memory. Its calls must not overlap. */
export class MetricsFiles {
  /** The curve so far, from complete records alone. It does not shrink while a file is being written anew. */
  curve: Curve = [];
  readonly #path: string;
  readonly #shownAs: string;
  readonly #spec: ReadingSpec;
  readonly #earlier: EarlierFiles;
  #files = new Map<string, GrowingFile>();
  /** Why the latest read failed as a whole. */
  #problem: string | undefined;

  /** `path` is where this process finds the spec's `metricsFile`. */
  constructor(path: string, spec: ReadingSpec, earlier: EarlierFiles = {}) {
    this.#path = path;
    this.#shownAs = spec.trial.metricsFile ?? path;
    this.#spec = spec;
    this.#earlier = earlier;
  }

  /** Reads what is new, and returns whether there was anything. */
  async readMore(): Promise<boolean> {
    const before = this.#problem;
    let hasChanged = false;
    try {
      const count = this.#files.size;
      this.#files = this.#writtenFiles();
      hasChanged = this.#files.size !== count;
      for (const file of this.#files.values()) if (await file.readMore()) hasChanged = true;
      this.#problem = undefined;
    } catch (error) {
      if (!(error instanceof UnreadablePath)) throw error;
      this.#problem = error.message;
    }
    const isSound = [...this.#files.values()].every(({ damage }) => damage === undefined);
    const curve = hasChanged && isSound ? curveOf(this.#spec, this.#files) : this.curve;
    if ((curve.at(-1)?.[0] ?? -1) >= (this.curve.at(-1)?.[0] ?? -1)) this.curve = curve;
    return hasChanged || this.#problem !== before;
  }

  /** Reads the files to their ends, and returns what they amount to if the attempt writes no more. */
  async end(): Promise<LogDigest> {
    await this.readMore();
    if (this.#problem !== undefined) return this.#failed('InvalidResult', `${this.#shownAs} ${this.#problem}`);
    if (this.#files.size === 0) {
      const remedy = 'set trial.metricsFile to the file that it writes, or to a folder of event, CSV or JSONL files';
      const advice =
        Object.keys(this.#earlier).length > 0 ? `, and ${PASSED_OVER}. Otherwise ${remedy}` : `: ${remedy}`;
      return this.#failed('MissingMetric', `the trial wrote nothing to ${this.#shownAs}${advice}`);
    }
    for (const file of this.#files.values()) {
      await file.end();
      if (file.damage !== undefined) return this.#failed('InvalidResult', `${file.shownAs} ${file.damage}`);
    }
    const digest = digestOf(this.#spec, this.#files);
    const missing = requiredMetrics(this.#spec).find((metric) => !digest.readings.has(metric));
    if (missing === undefined || digest.failure || ![...this.#files.values()].some((file) => file.skipsEarlier))
      return digest;
    const message = `the trial added no "${missing}" to ${this.#shownAs}, and ${PASSED_OVER}`;
    return { ...digest, failure: missingMetric(missing, message, digest.names) };
  }

  #failed(reason: string, message: string): LogDigest {
    return { ...curveDigest(this.curve), failure: { reason, message } };
  }

  /** The files that the attempt has written. Loggers often write events beside a CSV file, and then the events count. */
  #writtenFiles(): Map<string, GrowingFile> {
    const written = [...listFiles(this.#path)]
      .filter(([name, stats]) => !isUnchanged(own(this.#earlier, name), stats))
      .map(([name]) => name);
    const events = written.filter((name) => metricsFormatOf(name) === 'events');
    const names = events.length > 0 ? events : written;
    if (names.length > MOST_FILES)
      throw new UnreadablePath(`holds over ${MOST_FILES} files of metrics: name a folder within it`);
    const open = (name: string): GrowingFile =>
      new GrowingFile(join(this.#path, name), join(this.#shownAs, name), this.#spec, own(this.#earlier, name));
    return new Map(names.map((name) => [name, this.#files.get(name) ?? open(name)]));
  }
}
