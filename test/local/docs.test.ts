import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { parseDocuments } from '../../client/manifest/documents.ts';
import { parseManifest, readManifests } from '../../client/manifest/jobs.ts';
import { statusSchema } from '../../operator/api/status/status.ts';
import { checkSpec } from '../../operator/engine/state/check-spec.ts';
import { blocksOf } from '../support/pages.ts';
import { it } from './harness.ts';

const pages = globSync(['*.md', '{docs,examples,bench,trial-runner}/**/*.md']);
const read = (file: string) => readFileSync(file, 'utf8');
const blocks = pages.flatMap((page) => blocksOf(page).map((block, index) => ({ page, index, ...block })));
// Hydra's own configuration and the chart's values are no manifests.
const yamlBlocks = blocks.filter(
  ({ language, file }) => language === 'yaml' && !['config.yaml', 'values.yaml'].includes(file),
);

it.for(blocks.filter(({ file }) => file?.startsWith('examples/')))('$page shows $file as it is', ({ file, code }) => {
  const unindented = (text: string) => text.replace(/^ +/gm, '');
  expect(unindented(read(file))).toContain(unindented(code));
});

it.for(globSync('docs/{lessons,recipes}/*.md'))('%s is followed by a test', (page) => {
  expect(globSync('test/manual/*.test.ts').map(read).join()).toContain(`'${page}'`);
});

it.for(yamlBlocks)('$page has a valid manifest, or part of one, as YAML block $index', ({ page, code }) => {
  for (const document of parseDocuments(code, page)) {
    if (document.value.kind === 'TuningJob') expect(parseManifest(document).spec.space).not.toEqual([]);
    if (document.value.status)
      expect(statusSchema.partial().strict().safeParse(document.value.status).error).toBeUndefined();
    if (document.value.kind || document.value.status) continue;
    const part = document.value.spec ?? (Array.isArray(document.value) ? { space: document.value } : document.value);
    const rest = { space: [{ name: 'x', type: 'int', min: 0, max: 1 }], maxTrials: 1, trial: { image: 'i' } };
    expect(checkSpec({ ...rest, ...part }).problems).toEqual([]);
  }
});

it.for(globSync('examples/**/*.yaml').filter((file) => read(file).includes('kind: TuningJob')))(
  '%s is valid',
  async (file) => {
    expect((await readManifests(file)).manifests).not.toEqual([]);
  },
);

it.for(pages)('%s links only to files and headings that exist', (page) => {
  const slug = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .trim()
      .replaceAll(' ', '-');
  const links = [
    ...read(page)
      .replace(/```.*?```/gs, '')
      .matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g),
  ];
  const broken = links.filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return (
      !existsSync(target) ||
      (anchor &&
        !read(target)
          .match(/^#+ .*/gm)
          .map(slug)
          .includes(anchor))
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

it("runs the job in the chart's notes", async ({ folder }) => {
  const { status } = await folder.run(/<<'EOF'\n(.*)\nEOF/s.exec(read('charts/parzen/templates/NOTES.txt'))[1]);
  expect(status.counts.succeeded).toBe(12);
});
