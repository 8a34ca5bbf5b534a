/** Writes the files that follow from the zod schemas and the version. With --check, writes nothing and fails if any has drifted. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { stringify } from 'yaml';
import { definitions, jobSchema } from '../operator/api/crd/definitions.ts';
import { fieldReference } from './field-reference.ts';
import { versionedFiles } from './version.ts';

const NOTICE = 'Generated from operator/api by `npm run generate`. Do not edit.';

const files = new Map([['docs/reference/fields.md', `<!-- ${NOTICE} -->\n\n${fieldReference(jobSchema())}`]]);
for (const [plural, crd] of Object.entries(definitions())) {
  // kubectl reads YAML 1.1, where more words need quotes.
  const yaml = `# ${NOTICE}\n${stringify(crd, { version: '1.1', aliasDuplicateObjects: false, lineWidth: 0 })}`;
  files.set(`crds/${plural}.yaml`, yaml);
  const digest = createHash('sha256').update(yaml).digest('hex').slice(0, 16);
  const condition = `include "parzen.rendersCrd" (dict "root" . "name" "${plural}.parzen.dev" "digest" "${digest}")`;
  const marked = yaml.replace('  annotations:\n', `$&    parzen.dev/digest: '${digest}'\n`);
  files.set(`charts/parzen/templates/crd-${plural}.yaml`, `{{- if ${condition} }}\n${marked}{{- end }}\n`);
}

for (const [name, content] of [...files, ...versionedFiles()]) {
  const path = join(import.meta.dirname, '..', name);
  if (existsSync(path) && readFileSync(path, 'utf8') === content) continue;
  if (process.argv.includes('--check')) {
    console.error(
      `${name} has drifted from ${files.has(name) ? 'operator/api' : "package.json's version"}: run npm run generate`,
    );
    process.exitCode = 1;
  } else {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    console.log(`wrote ${name}`);
  }
}
