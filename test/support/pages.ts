import { readFileSync } from 'node:fs';

/** A page's code blocks. One whose first line is a comment with a file's name is that file, or a part of it. */
export function blocksOf(page: string) {
  const pattern = /^```(\w+)\n(?:# ([\w/-]+\.(?:py|yaml))\n)?(.*?)^```/gms;
  return [...readFileSync(page, 'utf8').matchAll(pattern)].map(([, language, file, code]) => ({
    language,
    file,
    code,
  }));
}
