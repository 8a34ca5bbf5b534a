/** `trial.metricsFile`: the file or folder from which a trial's metrics are read in place of its log. */

const TRIAL_FOLDER = '$(TRIAL_DIR)';

export type MetricsFormat = 'events' | 'csv' | 'json' | 'text';

/** The format that a file's name stands for. */
export function metricsFormatOf(path: string): MetricsFormat {
  const name = path.slice(path.lastIndexOf('/') + 1).toLowerCase();
  if (name.includes('.tfevents.')) return 'events';
  if (/\.[ct]sv$/.test(name)) return 'csv';
  return /\.(json|jsonl|ndjson)$/.test(name) ? 'json' : 'text';
}

/** The part of a path that follows `$(TRIAL_DIR)`. Undefined if the path lies elsewhere. */
export function withinTrialFolder(path: string): string | undefined {
  return `${path}/`.startsWith(`${TRIAL_FOLDER}/`) ? path.slice(TRIAL_FOLDER.length) : undefined;
}
