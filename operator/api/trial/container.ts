/** The trial's container: a pod template's, filled in with the shorthand fields. */
import { z } from 'zod';
import type { TrialSpec } from './trial-spec.ts';

const strings = z.array(z.string()).nullish();
export const textMap = z.record(z.string(), z.string()).nullish();

export const containerSchema = z.looseObject({
  name: z.string().nullish(),
  image: z.string().nullish(),
  command: strings,
  args: strings,
  env: z.array(z.looseObject({ name: z.string(), value: z.string().nullish() })).nullish(),
});

const metadata = z.looseObject({ labels: textMap, annotations: textMap, finalizers: strings }).nullish();
const containers = z.array(containerSchema).nullish();

/** The parts of a pod template that Parzen reads. The API server judges the rest. */
export const templateSchema = z.strictObject({
  metadata,
  spec: z.looseObject({ containers, restartPolicy: z.literal('Never').nullish() }).nullish(),
});

/** The parts that Parzen reads of a template from which another controller makes pods. */
export const foreignTemplateSchema = z.looseObject({
  metadata,
  spec: z.looseObject({ containers, initContainers: containers }).nullish(),
});

export type Container = z.output<typeof containerSchema> & { name: string };
export type Template = z.output<typeof templateSchema> | z.output<typeof foreignTemplateSchema>;

export interface ResolvedTemplate {
  template: Template;
  container: Container;
  /** The container's place in the template. */
  index: number;
}

/** The place of the container that reports the result: the one that is asked for, or named `trial`, or else the first. */
export function mainIndex(containers: { name?: string | null }[], wanted?: string): number {
  const places = [wanted ?? 'trial', 'trial'].map((each) => containers.findIndex(({ name }) => name === each));
  return places.find((place) => place >= 0) ?? 0;
}

/** Picks out a template's main container, without applying the trial's shorthand fields. */
export function withMainContainer(template: Template, wanted?: string): ResolvedTemplate {
  const index = mainIndex(template.spec?.containers ?? [], wanted);
  const base = template.spec?.containers?.[index] ?? {};
  return { template, index, container: { ...base, name: base.name ?? 'trial' } };
}

/**
 * The trial's template, and its main container with the shorthand fields applied. The template must pass
 * `templateSchema`.
 */
export function resolveTemplate(trial: TrialSpec): ResolvedTemplate {
  const { template, index, container: base } = withMainContainer(templateSchema.parse(trial.template ?? {}));
  const { image, imagePullPolicy, command, args, resources, env = [] } = trial;
  const inherited = (base.env ?? []).filter(({ name }) => !env.some((variable) => variable.name === name));
  const container = {
    ...base,
    ...(image && { image }),
    ...(imagePullPolicy && { imagePullPolicy }),
    ...(command && { command }),
    ...(args && { args }),
    ...(resources && { resources }),
    env: [...inherited, ...env],
  };
  return { template, container, index };
}
