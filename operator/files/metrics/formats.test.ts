/** Property tests of the readers: any split of a file reads alike, and no bytes give another error than `DamagedFile`. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { CsvReader } from './csv.ts';
import { EventReader, maskedChecksum } from './events.ts';
import { DamagedFile } from './format.ts';
import { JsonReader } from './json.ts';

const SETTINGS = { seed: 29, numRuns: Number(process.env.PARZEN_FUZZ_RUNS ?? 300) };
const FIXTURES = join(import.meta.dirname, 'fixtures');
const fixtures = (pattern: RegExp) =>
  readdirSync(FIXTURES, { recursive: true })
    .filter((path) => pattern.test(path))
    .sort()
    .map((path) => readFileSync(join(FIXTURES, path)));
const EVENTS = fixtures(/tfevents/);

/** The values that a reader gives for some bytes, and whether it found them damaged. */
function read(Reader, bytes: Uint8Array, pieceBytes = Infinity) {
  const values = [];
  const reader = new Reader((name, reading, step) => values.push([name, reading.value ?? reading.unclear, step]));
  try {
    for (let start = 0; start < bytes.length; start += pieceBytes)
      reader.write(bytes.subarray(start, start + pieceBytes));
    reader.end();
    return { values, isDamaged: false };
  } catch (error) {
    if (!(error instanceof DamagedFile)) throw error;
    return { values, isDamaged: true };
  }
}

function record(content: Uint8Array) {
  const withChecksum = (bytes: Uint8Array) => {
    const checksum = Buffer.alloc(4);
    checksum.writeUInt32LE(maskedChecksum(bytes));
    return [bytes, checksum];
  };
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(content.length));
  return Buffer.concat([...withChecksum(length), ...withChecksum(content)]);
}

function contentsOf(file: Buffer): Buffer[] {
  if (file.length === 0) return [];
  const end = 12 + Number(file.readBigUInt64LE());
  return [file.subarray(12, end), ...contentsOf(file.subarray(end + 4))];
}

const pieceBytes = fc.integer({ min: 1, max: 40 });
const someBytes = fc.oneof(fc.uint8Array({ maxLength: 3 }), fc.constantFrom(...'",\n\r{}[]\\:').map(Buffer.from));
const edit = fc.record({ at: fc.nat(), removed: fc.nat(3), added: someBytes });
const mutated = (samples: Buffer[]) =>
  fc.tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 })).map(([sample, edits]) =>
    edits.reduce((bytes, { at, removed, added }) => {
      const place = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, place), added, bytes.subarray(place + removed)]);
    }, sample),
  );

const rows = fc.array(
  fc.record({
    loss: fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
    note: fc.string({ unit: fc.constantFrom(...'a1 ",;\n\r\t{}[]\\é損😀') }),
  }),
);
const lossesIn = ({ values }) => values.filter(([name]) => name === 'loss').map(([, value, step]) => [step, value]);

it('reads back any CSV and any JSON lines, in pieces of any size', () =>
  fc.assert(
    fc.property(
      rows,
      pieceBytes,
      fc.constantFrom(',', ';', '\t'),
      fc.constantFrom('\n', '\r\n'),
      (all, size, separator, end) => {
        const cells = all.map(({ loss, note }, step) => [`"${note.replaceAll('"', '""')}"`, loss, step]);
        const csv = [['note', 'loss', 'step'], ...cells].map((row) => row.join(separator)).join(end);
        const json = all.map((row, step) => JSON.stringify({ ...row, step })).join(end);
        const expected = all.map(({ loss }, step) => [step, loss]);
        expect(lossesIn(read(CsvReader, Buffer.from(csv), size))).toEqual(expected);
        expect(lossesIn(read(JsonReader, Buffer.from(json), size))).toEqual(expected);
      },
    ),
    SETTINGS,
  ));

it.each([
  ['CSV', CsvReader, fixtures(/\.csv$/)],
  ['JSON', JsonReader, [...fixtures(/\.json$/), Buffer.from('{"step": 1, "loss": NaN}\n[{"a": {"b": "\\""}}]')]],
  ['events', EventReader, EVENTS],
])('reads or refuses mutated %s, whatever its pieces', (_, Reader, samples) =>
  fc.assert(
    fc.property(mutated(samples), pieceBytes, (bytes, size) => {
      const whole = read(Reader, bytes);
      expect(read(Reader, bytes, size)).toMatchObject(whole.isDamaged ? { isDamaged: true } : whole);
    }),
    SETTINGS,
  ),
);

describe('events', () => {
  it('notices any flipped bit, and gives no wrong value before that', () =>
    fc.assert(
      fc.property(fc.constantFrom(...EVENTS), fc.nat(), fc.nat(7), (file, at, bit) => {
        const damaged = Buffer.from(file);
        damaged[at % file.length] ^= 1 << bit;
        const { values, isDamaged } = read(EventReader, damaged);
        expect([isDamaged, values]).toEqual([true, read(EventReader, file).values.slice(0, values.length)]);
      }),
      SETTINGS,
    ));

  it('reads or refuses a mutated message whose checksum is right, and goes on after one that it reads', () =>
    fc.assert(
      fc.property(mutated(EVENTS.flatMap(contentsOf)), (content) => {
        const { values, isDamaged } = read(EventReader, Buffer.concat([record(content), EVENTS.at(-1)]));
        if (!isDamaged) expect(values.at(-1)).toEqual(['loss', 0.35, 2 ** 33]);
      }),
      SETTINGS,
    ));

  it('passes over a record that is too long to hold', () => {
    const header = record(new Uint8Array(0)).subarray(0, 12);
    header.writeBigUInt64LE(2n ** 24n);
    header.writeUInt32LE(maskedChecksum(header.subarray(0, 8)), 8);
    const file = Buffer.concat([header, Buffer.alloc(2 ** 24 + 4), EVENTS.at(-1)]);
    expect(read(EventReader, file)).toEqual(read(EventReader, EVENTS.at(-1)));
  });
});
