import { shellLine, shellWord } from '../../display/shell.ts';
import { resolveTemplate } from '../../operator/api/container.ts';
import { Search } from '../../operator/search/search.ts';
import { readClusterManifests } from '../cluster-manifests.ts';
import { EXIT } from '../errors.ts';
import { commandLineFor } from '../local/command-line.ts';
import type { Manifest } from '../manifest/jobs.ts';

function sampleTrial({ metadata, spec }: Manifest): string[] {
  const seed = spec.seed ?? 0;
  const params = new Search({ ...spec, seed }).suggest(0, spec.initialTrials?.[0]?.params) ?? {};
  const id = { trial: 0, fold: spec.validation?.folds && 0, attempt: 0 };
  const launch = { id, owner: { number: 0, params }, jobName: metadata.name, spec, seed, generation: 1, revision: '' };
  const { argv, env } = commandLineFor(launch, '/dev/termination-log', {});
  const { command, image } = resolveTemplate(spec.trial).container;
  const entryPoint = command?.length ? '' : `<the entry point of ${shellWord(image ?? '')}> `;
  return [
    `${metadata.name} is valid. A sample trial runs`,
    `  ${entryPoint}${shellLine(argv)}`.trimEnd(),
    'with',
    ...Object.entries(env).map(([name, value]) => `  ${shellWord(name)}=${shellWord(value)}`),
  ];
}

/** `parzen validate` */
export async function validate(file: string): Promise<number> {
  const manifests = await readClusterManifests(file);
  console.log(manifests.map((manifest) => sampleTrial(manifest).join('\n')).join('\n\n'));
  return EXIT.succeeded;
}
