import { stringify } from 'yaml';
import { shellLine, shellWord } from '../../client/display/shell.ts';
import { EXIT, InputError } from '../../client/errors.ts';
import { commandLineFor } from '../../client/local/attempts/command-line.ts';
import {
  describeProblems,
  describeWarnings,
  outsideWarnings,
  readManifests,
  type Manifest,
} from '../../client/manifest/jobs.ts';
import { lostByKubectl } from '../../client/manifest/number-types.ts';
import { runCount } from '../../operator/api/spec/validation.ts';
import { resolveTemplate } from '../../operator/api/trial/container.ts';
import { firstTemplate } from '../../operator/api/trial/resource/parts.ts';
import { guessFieldType } from '../../operator/contract/manifests/field-type.ts';
import { metricsFileProblemsInPods } from '../../operator/contract/manifests/metrics-addition.ts';
import { POD_PATHS } from '../../operator/contract/manifests/pod-manifest.ts';
import { resourceManifest } from '../../operator/contract/manifests/resource-manifest.ts';
import { configFor } from '../../operator/engine/plan/invocation.ts';
import type { Launch } from '../../operator/engine/state/actions.ts';
import { Search } from '../../operator/search/search.ts';

function sampleLaunch({ metadata, spec }: Manifest): Launch {
  const seed = spec.seed ?? 0;
  const params = new Search({ ...spec, seed }).suggest(0, spec.initialTrials?.[0]?.params) ?? {};
  const id = { trial: 0, fold: runCount(spec) && 0, attempt: 0 };
  return { id, owner: { number: 0, params }, jobName: metadata.name, spec, seed, generation: 1, revision: '' };
}

function sampleResource(manifest: Manifest): string[] {
  const { name } = manifest.metadata;
  const launch = sampleLaunch(manifest);
  const placement = { job: { name, uid: 'UID' }, image: 'parzen', runsLike: firstTemplate(launch.spec.trial) };
  const resource = resourceManifest(launch, { placement, nodesToAvoid: [], typeAt: guessFieldType });
  const lines = stringify(resource, { aliasDuplicateObjects: false }).trimEnd().split('\n');
  return [
    `${name} is valid for a cluster, which will check the resource itself. A sample trial creates`,
    ...lines.map((line) => `  ${line}`),
  ];
}

function sampleTrial(manifest: Manifest): string[] {
  const { metadata, spec } = manifest;
  if (spec.trial.resource) return sampleResource(manifest);
  const launch = sampleLaunch(manifest);
  const { argv, env } = commandLineFor(launch, POD_PATHS, {});
  const config = configFor(launch);
  const { command, image } = resolveTemplate(spec.trial).container;
  const entryPoint = command?.length ? '' : `<the entry point of ${shellWord(image ?? 'the image')}> `;
  return [
    `${metadata.name} is valid${image ? '' : ' for parzen run; a cluster also needs trial.image'}. A sample trial runs`,
    `  ${entryPoint}${shellLine(argv)}`.trimEnd(),
    'with',
    ...Object.entries(env).map(([name, value]) => `  ${shellWord(name)}=${shellWord(value)}`),
    ...(config ? [`and in ${POD_PATHS.config}`, `  ${config.trimEnd()}`] : []),
  ];
}

/** `parzen validate` */
export async function validate(file: string): Promise<number> {
  const { manifests, otherKinds } = await readManifests(file);
  for (const manifest of manifests) {
    const { command, image } = resolveTemplate(manifest.spec.trial).container;
    const message = 'there is nothing to run: a pod needs an image, and a local run needs a command';
    if (!command?.length && !image && !manifest.spec.trial.resource)
      throw new InputError(describeProblems(manifest, [{ path: ['spec', 'trial'], message }]));
    const inPods = image || manifest.spec.trial.resource ? metricsFileProblemsInPods(manifest.spec) : [];
    if (inPods.length > 0) throw new InputError(describeProblems(manifest, inPods));
    const lost = describeWarnings(manifest, lostByKubectl(manifest.types));
    for (const warning of [...manifest.warnings, ...outsideWarnings(manifest), ...lost]) console.error(warning);
  }
  if (otherKinds.length > 0) console.error(`Skipping what is not a TuningJob: ${otherKinds.join(', ')}.`);
  console.log(manifests.map((manifest) => sampleTrial(manifest).join('\n')).join('\n\n'));
  return EXIT.succeeded;
}
