/** Katib's metrics collector as `trial.metricsFile`. */
import { own } from '../../operator/api/json.ts';
import { metricsFormatOf } from '../../operator/api/trial/metrics-file.ts';
import type { KatibSpec } from './experiment.ts';
import type { Notes } from './notes.ts';

const PATH = ['metricsCollectorSpec'];
export const FILTERS_PATH = [...PATH, 'source', 'filter', 'metricsFormat'];

/** Where Katib's collectors look if the Experiment names no path. */
const DEFAULT_PATHS: Record<string, string> = {
  File: '/var/log/katib/metrics.log',
  TensorFlowEvent: '/var/log/katib/tfevent/',
};

export interface Collector {
  /** Undefined if the metrics are in the log. */
  metricsFile?: string;
  /** The Experiment's own expressions for a name and its value, if they apply. */
  filters: string[];
  /** Whether the metrics are in free text, and not in JSON or events. */
  isText: boolean;
}

function refuseKind(kind: string, file: string | undefined, { objective }: KatibSpec, notes: Notes): never {
  const line = `${objective.objectiveMetricName}=0.21`;
  const inPlace = kind === 'Push' ? ' in place of its call of report_metrics' : '';
  const byFile = file ? `If ${file} holds text or JSON lines, set kind to File. Otherwise have` : 'Have';
  const remedy = `${byFile} the script print ${line}${inPlace}, and remove metricsCollectorSpec. Then convert again`;
  return notes.refuse([...PATH, 'collector'], `Parzen has no ${kind} collector, so every trial would fail. ${remedy}`);
}

export function convertCollector(spec: KatibSpec, notes: Notes): Collector {
  const { collector: { kind = 'StdOut' } = {}, source = {} } = spec.metricsCollectorSpec ?? {};
  const { path: given, format } = source.fileSystemPath ?? {};
  const filters = source.filter?.metricsFormat ?? [];
  const pathField = [...PATH, 'source', 'fileSystemPath'];
  if (kind === 'StdOut') {
    if (given) notes.add(pathField, 'left out, since the collector StdOut reads the log');
    return { filters, isText: true };
  }
  const usual = own(DEFAULT_PATHS, kind) ?? refuseKind(kind, given, spec, notes);
  const path = given || usual;
  const isEvents = kind === 'TensorFlowEvent';
  if (!isEvents && metricsFormatOf(path) === 'text') return { metricsFile: path, filters, isText: format !== 'JSON' };
  if (!isEvents && format !== 'JSON' && filters.length === 0)
    notes.refuse(
      pathField,
      `Katib reads ${path} as text, but Parzen would go by its extension: end its name with .log`,
    );
  if (filters.length > 0) notes.add(FILTERS_PATH, `left out, since the values in ${path} are found by their names`);
  if (!isEvents) return { metricsFile: path, filters: [], isText: false };
  const message = `Katib takes every tag that starts with a metric's name, in any folder. Parzen needs the whole tag, and its folder if several have it, as in validation/epoch_loss`;
  notes.add([...PATH, 'collector'], message);
  return { metricsFile: path.replace(/\/*$/, '/'), filters: [], isText: false };
}
