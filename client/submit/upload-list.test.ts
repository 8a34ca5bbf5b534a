import { execFileSync } from 'node:child_process';
import { mkdirSync, statSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { it } from '../../test/local/harness.ts';
import { uploadList } from './upload-list.ts';

const FILES = {
  '.gitignore': '\ufeff*.env\r\n/top.txt\r\nbuild/\r\n*.log\r\n',
  'project/.gitignore': 'data/*\n!data/small.csv\n!keep.log\n\\#notes\n',
  ...Object.fromEntries(
    [
      'train.py',
      'a.env',
      'A.ENV',
      'top.txt',
      'run.log',
      'keep.log',
      '#notes',
      '@odd é',
      'data/big',
      'data/small.csv',
      'build/out',
    ].map((name) => [`project/${name}`, '']),
  ),
};

it('lists what git would not ignore, under the rules of the repository around it too', ({ folder }) => {
  for (const [path, content] of Object.entries(FILES)) {
    mkdirSync(dirname(join(folder.path, path)), { recursive: true });
    folder.write(path, content);
  }
  const project = join(folder.path, 'project');
  const git = (...args: string[]) => execFileSync('git', args, { cwd: project, encoding: 'utf8' });
  git('init', '--quiet', '..');
  const files = uploadList(project).filter((path) => statSync(join(project, path)).isFile());
  expect(files).toEqual(
    git('ls-files', '-z', '--others', '--exclude-per-directory=.gitignore').split('\0').filter(Boolean),
  );
  expect(files).toContain('keep.log');
  expect(uploadList(join(project, 'build'))).toEqual(['out']);
});

it('follows links, but not in a circle or to nowhere, and leaves out the state folder', ({ folder }) => {
  for (const name of ['.parzen', 'lib']) mkdirSync(join(folder.path, name));
  folder.write('lib/a.py', '');
  for (const [target, name] of [
    ['lib', 'linked'],
    ['..', 'lib/up'],
    ['gone', 'broken'],
  ])
    symlinkSync(target, join(folder.path, name));
  expect(uploadList(folder.path)).toEqual(['lib', 'lib/a.py', 'lib/up', 'linked', 'linked/a.py', 'linked/up']);
  expect(() => uploadList(join(folder.path, 'lib/a.py'))).toThrow('is no folder');
});
