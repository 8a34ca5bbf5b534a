/**
 * Merges the administrator's defaults into a job's pod templates. The job's own values win, and the stored job is never
 * changed.
 */
import { isRecord, own } from '../../api/json.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { mainIndex, resolveTemplate, type Template } from '../../api/trial/container.ts';
import { resourceParts } from '../../api/trial/resource/parts.ts';
import { profileOf } from '../../api/trial/resource/presets.ts';

export interface TrialDefaults {
  /**
   * The container that is named `trial`, or has no name, gives the defaults of the container that reports the result.
   */
  template: Template;
  /** The repository that stands in for Docker Hub's `python`, with the same tags. Empty for none. */
  pythonImage: string;
}

export const NO_DEFAULTS: TrialDefaults = { template: {}, pythonImage: '' };

type Fields = Record<string, unknown>;

const STOCK_PYTHON = /^(?:docker\.io\/)?(?:library\/)?python(?=$|[:@])/;

/**
 * The lists in which the defaults and the job's items are joined. For each, the field by which an item of the job's
 * replaces a default item, or null if only an equal item does.
 */
const LIST_KEYS: Record<string, string | null> = {
  env: 'name',
  volumes: 'name',
  containers: 'name',
  initContainers: 'name',
  imagePullSecrets: 'name',
  volumeMounts: 'mountPath',
  tolerations: null,
  envFrom: null,
};

/** Settings of which only one form is valid at a time, so that the job's replaces the default whole. */
const WHOLE = ['seccompProfile', 'appArmorProfile', 'livenessProbe', 'readinessProbe', 'startupProbe', 'lifecycle'];

function mergeList(name: string, under: unknown[], over: unknown[]): unknown[] {
  const key = own(LIST_KEYS, name);
  if (key === undefined) return over;
  const keyOf = (item: unknown): unknown => (key && isRecord(item) ? item[key] : JSON.stringify(item));
  const rest = under.filter((item) => !over.some((each) => keyOf(each) === keyOf(item)));
  // Variables may refer to earlier ones, and in the other lists the job's own should be found first.
  return name === 'env' || name === 'envFrom' || name === 'initContainers' ? [...rest, ...over] : [...over, ...rest];
}

/** A default limit could lie below the job's request, so a resource that the job names at all takes no default. */
function withoutNamed(under: Fields, over: Fields): Fields {
  const named = [over.requests, over.limits].flatMap((amounts) => (isRecord(amounts) ? Object.keys(amounts) : []));
  const unnamed = (amounts: unknown): unknown =>
    isRecord(amounts) ? Object.fromEntries(Object.entries(amounts).filter(([name]) => !named.includes(name))) : amounts;
  return { ...under, requests: unnamed(under.requests), limits: unnamed(under.limits) };
}

function merge(under: Fields, over: Fields): Fields {
  const merged = Object.entries(over).flatMap(([name, value]): [string, unknown][] => {
    const base = own(under, name);
    if (value === undefined || value === null) return [];
    if (Array.isArray(base) && Array.isArray(value)) return [[name, mergeList(name, base, value)]];
    if (!isRecord(base) || !isRecord(value) || WHOLE.includes(name)) return [[name, value]];
    return [[name, merge(name === 'resources' ? withoutNamed(base, value) : base, value)]];
  });
  return { ...under, ...Object.fromEntries(merged) };
}

function withMirror(container: Fields, { pythonImage }: TrialDefaults): Fields {
  const { image } = container;
  if (!pythonImage || typeof image !== 'string') return container;
  return { ...container, image: image.replace(STOCK_PYTHON, () => pythonImage) };
}

/** Merges the defaults into one pod template. `index` is the position of the container that reports the result. */
function overDefaults(template: Template, index: number, defaults: TrialDefaults): Template {
  const { metadata, spec } = defaults.template;
  const given = spec?.containers ?? [];
  const main = given.find(({ name }) => (name ?? 'trial') === 'trial');
  const containers = template.spec?.containers?.map((each, at) => (at === index ? merge(main ?? {}, each) : each));
  const under = { metadata, spec: { ...spec, containers: given.filter((each) => each !== main) } };
  const merged = merge(under, { ...template, spec: { ...template.spec, containers } });
  const mergedSpec = merged.spec as Record<string, Fields[] | undefined>;
  for (const list of ['containers', 'initContainers'])
    mergedSpec[list] &&= mergedSpec[list].map((container) => withMirror(container, defaults));
  return merged;
}

function resourceOverDefaults(trial: Spec['trial'], defaults: TrialDefaults): Fields {
  const { manifest, templates, containers } = resourceParts(trial);
  for (const { value } of containers) Object.assign(value, withMirror(value, defaults));
  for (const { value } of templates) {
    const template: Template = value;
    const index = mainIndex(template.spec?.containers ?? [], profileOf(trial).container);
    Object.assign(value, overDefaults(template, index, defaults));
  }
  // The resource itself gets the default labels too, since a queue reads those and not the pods' labels.
  const { labels, annotations } = defaults.template.metadata ?? {};
  return merge({ metadata: { labels, annotations } }, manifest);
}

/** Returns the spec from which pods are made: the job's own, with the defaults filled in. */
export function withDefaults(spec: Spec, defaults: TrialDefaults): Spec {
  if (!defaults.pythonImage && Object.keys(defaults.template).length === 0) return spec;
  if (spec.trial.resource)
    return {
      ...spec,
      trial: { ...spec.trial, resource: resourceOverDefaults(spec.trial, defaults) as Spec['trial']['resource'] },
    };
  const { image, imagePullPolicy, command, args, resources, env, ...trial } = spec.trial;
  const { template, container, index } = resolveTemplate(spec.trial);
  const containers = (template.spec?.containers ?? []).toSpliced(index, 1, container);
  const merged = overDefaults({ ...template, spec: { ...template.spec, containers } }, index, defaults);
  return { ...spec, trial: { ...trial, template: merged as Spec['trial']['template'] } };
}
