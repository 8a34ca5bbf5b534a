/**
 * The resource of one attempt: the user's manifest, filled in, with each pod template treated like that of a pod of our
 * own.
 */
import { withMainContainer, type Container, type Template } from '../../api/trial/container.ts';
import { resourceParts, type ResourceParts } from '../../api/trial/resource/parts.ts';
import { presetOf, profileOf } from '../../api/trial/resource/presets.ts';
import { argumentsFor, containerFor, fieldFiller, type TrialPaths } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { ANNOTATIONS, LABELS, ownedBy, resourceName } from '../names.ts';
import type { TypeAt } from './field-type.ts';
import { metricsAddition } from './metrics-addition.ts';
import {
  attemptMetadata,
  attemptTemplate,
  configAddition,
  pathsWith,
  trialContainer,
  type PodAddition,
} from './pod-manifest.ts';
import { mountInTrainJob, type TrainerSetting } from './train-job.ts';
import { folderAddition, uploadAddition, type Placement } from './workspace-additions.ts';

export interface ResourceSetting extends TrainerSetting {
  placement: Placement;
  nodesToAvoid: string[];
  typeAt: TypeAt;
}

function fillFields(
  { texts, argumentLists }: ResourceParts,
  launch: Launch,
  paths: TrialPaths,
  { typeAt }: ResourceSetting,
): void {
  const fill = fieldFiller(launch, paths);
  for (const { value, path, parent } of texts) {
    const { text, scalar } = fill(value);
    const type = scalar === undefined ? 'text' : typeAt(path);
    const isScalar = type === 'scalar' || (type === 'either' && Number.isInteger(scalar));
    Reflect.set(parent, path.at(-1) ?? '', isScalar ? scalar : text);
  }
  for (const { value } of argumentLists) value.splice(0, value.length, ...argumentsFor(launch, paths, value));
}

function fillTemplate(written: Template, launch: Launch, marks: PodAddition, setting: ResourceSetting): object {
  const resolved = withMainContainer(written, profileOf(launch.spec.trial).container);
  const placement = { ...setting.placement, runsLike: resolved };
  const folder = folderAddition(placement, launch);
  const additions = [marks, configAddition(launch), uploadAddition(placement, launch), folder];
  const forOthers = additions.map(({ paths, mounts }) => ({ paths, mounts }));
  const fillOther = (each: object): Container => trialContainer(launch, each as Container, forOthers);
  const { containers, initContainers } = written.spec as Record<string, object[] | undefined>;
  const spec = {
    ...written.spec,
    containers: containers?.map((each, index) => (index === resolved.index ? resolved.container : fillOther(each))),
    initContainers: initContainers?.map(fillOther),
  };
  const template = { ...written, spec };
  const forMain = [...additions, metricsAddition(placement, launch, folder)];
  const filled = attemptTemplate(placement.job, launch, { ...resolved, template }, setting.nodesToAvoid, forMain);
  return { ...filled, metadata: { ...written.metadata, ...filled.metadata } };
}

export function resourceManifest(launch: Launch, setting: ResourceSetting): object {
  const { job } = setting.placement;
  const parts = resourceParts(launch.spec.trial);
  const name = resourceName(job, launch.id);
  const { manifest, templates, containers } = parts;
  const marks = { labels: { [LABELS.resource]: name }, paths: { name } };
  const folder = folderAddition(setting.placement, launch);
  const paths = pathsWith([marks, folder]);
  fillFields(parts, launch, paths, setting);
  for (const { value } of templates) Object.assign(value, fillTemplate(value, launch, marks, setting));
  if (templates.length === 0) {
    for (const { value } of containers) Object.assign(value, containerFor(launch, paths, value as Container));
  }
  const takesOverrides = templates.length === 0 && presetOf(manifest)?.hasPodOverrides;
  const ofMount = takesOverrides ? mountInTrainJob(manifest.spec, folder, setting) : {};
  const written = manifest.metadata as Template['metadata'];
  const owned = ownedBy(job);
  const attempt = attemptMetadata(launch);
  const metadata = {
    name,
    ownerReferences: owned.ownerReferences,
    labels: { ...written?.labels, ...owned.labels, ...attempt.labels },
    annotations: {
      ...written?.annotations,
      ...attempt.annotations,
      ...ofMount,
      [ANNOTATIONS.revision]: launch.revision,
    },
  };
  const { apiVersion, kind } = manifest;
  return Object.assign({ apiVersion, kind, metadata }, manifest, { metadata });
}
