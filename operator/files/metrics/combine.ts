/** Combines what the files under `trial.metricsFile` say into one reading of each metric. */
import { posix } from 'node:path';
import { extremeOf, namedMetrics } from '../../api/spec/metric-patterns.ts';
import type { ReadingSpec } from '../../api/spec/reading-spec.ts';
import { requiredMetrics } from '../../api/spec/spec.ts';
import type { Curve } from '../../api/status/status.ts';
import { metricsFormatOf } from '../../api/trial/metrics-file.ts';
import type { LogDigest, Reading } from '../../engine/state/log.ts';
import { MOST_OTHERS, ROOT, type FileValues, type Found } from './file-values.ts';
import { MAY_BE_EARLIER } from './named-series.ts';

/** The files by their paths within the folder. */
export type Files = ReadonlyMap<string, { values: FileValues; mayHoldEarlier: boolean }>;

const CHOICES_LISTED = 4;

/** What one writer wrote. As in TensorBoard, all the event files of a folder are one series. */
function seriesOf(file: string): string {
  return metricsFormatOf(file) === 'events' ? posix.dirname(file) : file;
}

function isInRoot({ file }: { file: string }): boolean {
  return posix.dirname(file) === '.';
}

/** A name with the folder of its file before it, as in `validation/epoch_loss`. */
function fullName(file: string, name: string): string {
  const folder = posix.dirname(file);
  return folder === '.' ? name : `${folder}/${name}`;
}

/**
 * Where a metric is, in the order in which its values were written. A name with a folder before it leaves out other
 * folders. A value in the root leaves out only the summary that `add_hparams` writes to a folder of its own.
 */
function placesOf(metric: string, files: Files): (Found & { file: string })[] {
  const all = [...files].flatMap(([file, { values }]) => {
    const found = values.find(metric);
    return found ? { ...found, file } : [];
  });
  all.sort((a, b) => a.time - b.time);
  if (metric.startsWith(ROOT)) return all.filter(isInRoot);
  if (all.some(isInRoot)) return all.filter((place) => isInRoot(place) || !place.isSummary);
  const exact = all.filter(({ file, name }) => fullName(file, name) === metric);
  return exact.length > 0 ? exact : all;
}

function isOneSeries(places: { file: string }[]): boolean {
  return new Set(places.map(({ file }) => seriesOf(file))).size <= 1;
}

/** The first objective's curve. A later file replaces the points from its own first step on. */
export function curveOf(spec: ReadingSpec, files: Files): Curve {
  const places = placesOf(requiredMetrics(spec)[0] ?? '', files);
  if (!isOneSeries(places)) return [];
  return places.reduce<Curve>(
    (before, { curve }) => [...before.filter(([step]) => step < (curve[0]?.[0] ?? Infinity)), ...curve],
    [],
  );
}

/** The place whose value counts. A last value that cannot be read is never passed over. */
function taken<T extends Found>(places: T[], extreme: ReturnType<typeof extremeOf>): T | undefined {
  const last = places.at(-1);
  if (!extreme || !last || 'unclear' in last.reading) return last;
  const score = ({ reading }: Found): number =>
    'value' in reading && Number.isFinite(reading.value)
      ? reading.value * (extreme === 'maximize' ? 1 : -1)
      : -Infinity;
  return places.reduce((best, each) => (score(each) > score(best) ? each : best), last);
}

function ambiguity(metric: string, places: (Found & { file: string })[], path: string): string {
  const listed = (choices: string[]): string => `"${choices.slice(0, CHOICES_LISTED).join('", "')}"`;
  const names = [...new Set(places.map(({ file, name }) => (isInRoot({ file }) ? ROOT + name : fullName(file, name))))];
  return names.length > 1
    ? `"${metric}" is in several folders of ${path}: name the metric as one of ${listed(names)}`
    : `"${metric}" is in several files of ${path}: set trial.metricsFile to one of ${listed(places.map(({ file }) => file))}`;
}

/** The last values of the names that the spec does not ask for. A name that several series share gets its folder. */
function othersIn(files: Files): Map<string, number | undefined> {
  const all = [...files].flatMap(([file, { values }]) =>
    [...values.others()].map(([name, value]) => ({ file, name, value })),
  );
  const isShared = (places: typeof all, name: string): boolean =>
    !isOneSeries(places.filter((place) => place.name === name));
  const named = all
    .slice(0, MOST_OTHERS)
    .map(({ file, name, value }) => ({ file, name: isShared(all, name) ? fullName(file, name) : name, value }));
  return new Map(named.filter(({ name }) => !isShared(named, name)).map(({ name, value }) => [name, value]));
}

/** The digest of files that have ended. */
export function digestOf(spec: ReadingSpec, files: Files): LogDigest {
  const readings = new Map<string, Reading>();
  const sources = new Map<string, NonNullable<Found['source']>>();
  let failure: LogDigest['failure'];
  for (const metric of namedMetrics(spec)) {
    const places = placesOf(metric, files);
    const found = taken(places, extremeOf(spec, metric));
    if (!isOneSeries(places)) {
      failure ??= { reason: 'InvalidResult', message: ambiguity(metric, places, spec.trial.metricsFile ?? '') };
    } else if (found) {
      readings.set(metric, found.reading);
      const doubt = files.get(found.file)?.mayHoldEarlier ? MAY_BE_EARLIER : found.source?.doubt;
      if (found.source) sources.set(metric, { ...found.source, doubt });
    }
  }
  const others = othersIn(files);
  const names = [...new Set([...readings.keys(), ...others.keys()])];
  for (const [name, value] of others) if (value !== undefined && !readings.has(name)) readings.set(name, { value });
  return { readings, sources, names, curve: curveOf(spec, files), tail: '', failure };
}
