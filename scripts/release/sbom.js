// `node scripts/release/sbom.js METAFILES OUTPUT`: a CycloneDX SBOM of all that the wheel and the npm package bundle.
// Run it in the folder of the build, with the Node that the wheel carries.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const TOOL = '@cyclonedx/cyclonedx-esbuild@1.4.4';
const [folder, output] = process.argv.slice(2);
const readJson = (path) => JSON.parse(readFileSync(path, 'utf8'));

// The tool reads one of esbuild's metafiles, so those of the engine and the dashboard are joined.
const metafiles = readdirSync(folder).map((name) => readJson(join(folder, name)));
const joined = (field) => Object.assign({}, ...metafiles.map((metafile) => metafile[field]));
const metafile = join(folder, 'joined.json');
writeFileSync(metafile, JSON.stringify({ inputs: joined('inputs'), outputs: joined('outputs') }));
execFileSync('npx', ['--yes', TOOL, '--validate', '--output-file', output, metafile], { stdio: 'inherit' });

const sbom = readJson(output);

// esbuild puts an empty module in place of one that a package disables for browsers, and the tool lists that too.
const isEmptyModule = ({ name }) => name.startsWith('VirtualComponent (disabled):');
const empty = new Set(sbom.components.filter(isEmptyModule).map((component) => component['bom-ref']));
sbom.components = sbom.components.filter((component) => !isEmptyModule(component));
sbom.dependencies = sbom.dependencies
  .filter(({ ref }) => !empty.has(ref))
  .map(({ ref, dependsOn }) => ({ ref, dependsOn: dependsOn?.filter((other) => !empty.has(other)) }));

// Node is copied into the wheel, and is no part of a bundle. Scanners know it by its CPE.
const version = process.versions.node;
const purl = `pkg:generic/node@${version}`;
sbom.components.push({
  type: 'application',
  'bom-ref': purl,
  name: 'node',
  version,
  licenses: [{ license: { id: 'MIT' } }],
  cpe: `cpe:2.3:a:nodejs:node.js:${version}:*:*:*:*:*:*:*`,
  purl,
});
const root = sbom.dependencies.find(({ ref }) => ref === sbom.metadata.component['bom-ref']);
root.dependsOn = [...(root.dependsOn ?? []), purl];
sbom.dependencies.push({ ref: purl });
writeFileSync(output, `${JSON.stringify(sbom, null, 2)}\n`);
