import { describe, expect } from 'vitest';
import { decodeText } from '../../client/manifest/decode.ts';
import { parseDocuments } from '../../client/manifest/documents.ts';
import { parseManifest } from '../../client/manifest/jobs.ts';
import { condition, shellJob, X } from '../support/jobs.ts';
import { GOOD, manifest, REFUSED_AT_APPLY, REFUSED_LATER } from '../support/manifests.ts';
import { exec, it } from './harness.ts';

const dryRun = (content) =>
  exec('kubectl', ['apply', '-n', 'default', '-f', '-', '--dry-run=server', '-o', 'json'], content);

describe.concurrent('kubectl apply', () => {
  it.for(Object.keys(GOOD))('reads %s as parzen run does', async (name) => {
    const answer = JSON.parse(await dryRun(GOOD[name]));
    const isJob = (document) => document.kind === 'TuningJob';
    const local = parseDocuments(decodeText(Buffer.from(GOOD[name]), name), name).find(({ value }) => isJob(value));
    expect((answer.items ?? [answer]).find(isJob).spec).toEqual(parseManifest(local).spec);
  });

  it.for(Object.keys(REFUSED_AT_APPLY))('refuses %s', async (name) => {
    const [content, word] = REFUSED_AT_APPLY[name];
    await expect(dryRun(content)).rejects.toThrow(word);
  });

  it('refuses a trial with no image', async () => {
    await expect(dryRun(manifest({ trial: '{ command: [a] }' }))).rejects.toThrow(
      'spec.trial: Invalid value: a pod needs an image',
    );
  });

  it('leaves what CEL cannot see to the operator, which fails the job', async ({ ns }) => {
    const cases = Object.values(REFUSED_LATER);
    await ns.apply(cases.map(([content], i) => content.replace('name: table', `name: case-${i}`)).join('---\n'));
    for (const [i, [, word]] of cases.entries()) {
      expect(condition(await ns.ended(`case-${i}`), 'Failed')).toMatchObject({
        reason: 'InvalidSpec',
        message: expect.stringContaining(word),
      });
    }
    expect(await ns.pods()).toEqual([]);
  });

  it('refuses the edits that would spoil the history, and takes the others', async ({ ns }) => {
    const choice = (values) => [X, { name: 'c', type: 'choice', values }];
    const initialTrials = [{ params: { x: 0 } }, { params: { x: 1 } }];
    await ns.apply(shellJob('fixed', 'echo loss=1', { suspend: true, seed: 2, space: [{ ...X, name: 'typo' }] }));
    await ns.edit('fixed', { suspend: false, seed: 3, space: choice([1, 2]), initialTrials });
    await ns.ended('fixed');
    const refused = [
      { space: [X] },
      { seed: 1 },
      { objectives: [{ direction: 'maximize' }] },
      { constraints: [{ metric: 'a', max: 1 }] },
      { validation: { folds: 2 } },
      { warmStart: [{ name: 'a' }] },
      { initialTrials: null },
      { initialTrials: initialTrials.toReversed() },
    ];
    for (const edit of refused) await expect(ns.edit('fixed', edit)).rejects.toThrow(`spec.${Object.keys(edit)[0]}`);
    await ns.edit('fixed', {
      objectives: [{ target: 0 }],
      initialTrials: [...initialTrials, { params: {} }],
      algorithm: 'tpe',
    });
    await ns.edit('fixed', {
      space: [...choice([1, 3]), { ...X, name: 'new', backfill: 0 }],
      steering: { add: [{ params: {} }] },
    });
    await expect(ns.edit('fixed', { steering: null })).rejects.toThrow('spec.steering');
  });

  it('takes the widest space, and the operator can write its status', async ({ ns }) => {
    const space = Array.from({ length: 256 }, (_, i) => ({ ...X, name: `${i}`.padStart(60, 'p') }));
    await ns.apply(shellJob('wide', 'echo loss=1', { space }));
    expect(Object.keys((await ns.ended('wide')).status.best.params)).toHaveLength(256);
  });
});
