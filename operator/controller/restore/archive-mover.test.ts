import { expect, it } from 'vitest';
import { ArchiveMover } from './archive-mover.ts';

const planned = (number: number, day: number) => ({ number, createTime: `2029-01-0${day}T00:00:00Z` });
const RESTORED = [[planned(0, 1)], [planned(1, 2)]];
const STRANGERS = [[planned(0, 9)]];
const STATUS = { startTime: '2029-01-01T00:00:00Z', archives: 2, trials: [planned(2, 3)] };

/** Takes one step over these archives, by UID. Returns its outcome, and the archives that are left. */
async function move(archives: object, status: object = STATUS) {
  const left = structuredClone({ former: [], own: [], ...archives });
  const store = {
    getArchive: async ({ uid }, sequence: number) => left[uid][sequence],
    createArchive: async ({ uid }, sequence: number, trials) => (left[uid][sequence] = trials),
    deleteArchives: async ({ uid }) => (left[uid] = []),
  };
  const outcome = await new ArchiveMover(store, { name: 'job', uid: 'own' }, 'former').move(status);
  return { outcome: outcome.reason ?? outcome, ...left };
}

it.for([
  ['from the start', { former: RESTORED }],
  ['after a crash while it copied', { former: RESTORED, own: RESTORED.slice(0, 1) }],
  ['after a crash while it deleted', { former: [undefined, RESTORED[1]], own: RESTORED }],
  ['over those of a run from the start', { former: RESTORED, own: STRANGERS }],
])('moves the archives %s', async ([, archives]) => {
  expect(await move(archives)).toEqual({ outcome: true, former: [], own: RESTORED });
});

it.for([{ former: RESTORED.slice(0, 1) }, { own: STRANGERS }])(
  'deletes none while one is missing',
  async (archives) => {
    expect(await move(archives)).toMatchObject({ outcome: 'ArchiveMissing', ...archives });
  },
);

it('drops the archives of a run from the start if the restored job had none', async () => {
  expect(await move({ own: STRANGERS }, { ...STATUS, archives: undefined })).toMatchObject({ outcome: true, own: [] });
});
