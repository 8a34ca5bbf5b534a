/** Reads the wire format of Protocol Buffers, as far as TensorBoard's events need it. */

/** A message's fields by number: a varint as a number, and any other value as its bytes. */
export type Field = [number, number | Uint8Array];

export class MalformedMessage extends Error {
  override readonly name = 'MalformedMessage';
}

const VARINT = 0;
const LENGTH_DELIMITED = 2;
/** The sizes of the values of fixed size, by wire type. */
const FIXED_BYTES: Record<number, number> = { 1: 8, 5: 4 };
const LONGEST_VARINT = 10;

/** The fields of a message, in their order. A varint past 2⁵³ loses its last digits. */
export function* fieldsOf(message: Uint8Array): Generator<Field> {
  let position = 0;
  const varint = (): number => {
    let value = 0;
    for (let index = 0; index < LONGEST_VARINT; index++) {
      const byte = message[position++];
      if (byte === undefined) break;
      value += (byte & 0x7f) * 128 ** index;
      if (byte < 0x80) return value;
    }
    throw new MalformedMessage();
  };
  while (position < message.length) {
    const key = varint();
    const number = Math.floor(key / 8);
    const type = key % 8;
    if (type === VARINT) {
      yield [number, varint()];
      continue;
    }
    const length = type === LENGTH_DELIMITED ? varint() : FIXED_BYTES[type];
    if (length === undefined || position + length > message.length) throw new MalformedMessage();
    yield [number, message.subarray(position, (position += length))];
  }
}

/** The last value of each of the fields with these numbers. */
export function pickFields(message: Uint8Array, numbers: number[]): (Field[1] | undefined)[] {
  const values = numbers.map((): Field[1] | undefined => undefined);
  for (const [number, value] of fieldsOf(message))
    if (numbers.includes(number)) values[numbers.indexOf(number)] = value;
  return values;
}
