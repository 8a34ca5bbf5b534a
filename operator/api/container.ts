/** The trial's container: a pod template's, filled in with the shorthand fields. */
import { z } from 'zod';
import type { TrialSpec } from './trial-spec.ts';

const strings = z.array(z.string()).nullish();
const textMap = z.record(z.string(), z.string()).nullish();

const containerSchema = z.looseObject({
  name: z.string().nullish(),
  image: z.string().nullish(),
  command: strings,
  args: strings,
  env: z.array(z.looseObject({ name: z.string(), value: z.string().nullish() })).nullish(),
});

/** The parts of a pod template that Parzen reads. The API server judges the rest. */
export const templateSchema = z.strictObject({
  metadata: z.looseObject({ labels: textMap, annotations: textMap, finalizers: strings }).nullish(),
  spec: z
    .looseObject({ containers: z.array(containerSchema).nullish(), restartPolicy: z.literal('Never').nullish() })
    .nullish(),
});

export type Container = z.output<typeof containerSchema> & { name: string };
export type Template = z.output<typeof templateSchema>;

export interface ResolvedTemplate {
  template: Template;
  container: Container;
  /** The container's place in the template. */
  index: number;
}

/** For a trial whose template passes `templateSchema`. */
export function resolveTemplate(trial: TrialSpec): ResolvedTemplate {
  const template = templateSchema.parse(trial.template ?? {});
  const containers = template.spec?.containers ?? [];
  const named = containers.findIndex(({ name }) => name === 'trial');
  const index = Math.max(0, named);
  const base = containers[index] ?? {};
  const { image, imagePullPolicy, command, args, resources, env = [] } = trial;
  const inherited = (base.env ?? []).filter(({ name }) => !env.some((variable) => variable.name === name));
  const container = {
    ...base,
    ...(image && { image }),
    ...(imagePullPolicy && { imagePullPolicy }),
    ...(command && { command }),
    ...(args && { args }),
    ...(resources && { resources }),
    name: base.name ?? 'trial',
    env: [...inherited, ...env],
  };
  return { template, container, index };
}
