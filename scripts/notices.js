// What a bundle holds: the licences of its packages, and its metafile for a release's SBOM.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

/** Some packages have no licence file, and carry the text in their README, or only name it in their package.json. */
function noticeOf(folder) {
  const nested = existsSync(join(folder, 'licenses')) ? readdirSync(join(folder, 'licenses')) : [];
  const files = [
    ...readdirSync(folder).filter((name) => /^(licen[cs]e|notice)([-.]\w+)*$/i.test(name)),
    ...nested.map((name) => join('licenses', name)),
  ];
  const read = (name) => (existsSync(join(folder, name)) ? readFileSync(join(folder, name), 'utf8').trim() : '');
  const text =
    files.map(read).join('\n\n') ||
    (/^LICENSE\b.*/ms.exec(read('README.md'))?.[0] ?? JSON.parse(read('package.json')).license);
  if (!text) throw new Error(`the bundle holds ${folder}, whose licence was not found`);
  return `${basename(folder)}\n\n${text}`;
}

/** The licences of the packages in a bundle, as one text. `inputs` are the paths of the bundled files. */
export function noticesFor(inputs) {
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  return [...packages].sort().map(noticeOf).join('\n\n----\n\n');
}

/** Saves esbuild's account of a bundle, if a release is being built. */
export function saveMetafile(name, metafile) {
  const folder = process.env.PARZEN_METAFILES;
  if (folder) writeFileSync(join(folder, `${name}.json`), JSON.stringify(metafile));
}
