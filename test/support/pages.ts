import { readFileSync } from 'node:fs';

/** A page's code blocks. If a block's first line is a comment with a file's name, that name is its `file`. */
export function blocksOf(page: string) {
  const pattern = /^```(\w+)\n(?:# ([\w/-]+\.(?:py|yaml))\n)?(.*?)^```/gms;
  return [...readFileSync(page, 'utf8').matchAll(pattern)].map(([, language, file, code]) => ({
    language,
    file,
    code,
  }));
}
