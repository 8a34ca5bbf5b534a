/**
 * Reads the scalars of a TensorBoard event file. The file is a series of TFRecords: a length of 8 bytes, its checksum,
 * an `Event` message of that length, and the message's checksum. The field numbers are those of TensorBoard's
 * event.proto, summary.proto and tensor.proto.
 */
import { DamagedFile, type FormatReader, type OnValue } from './format.ts';
import { fieldsOf, MalformedMessage, pickFields, type Field } from './protobuf.ts';

const HEADER_BYTES = 12;
const CHECKSUM_BYTES = 4;
/** A longer record holds a graph, images or a video, and is passed over unread. */
const LONGEST_EVENT = 16 * 2 ** 20;
/** A negative step reads as a varint of at least this. */
const NEGATIVE = 2 ** 63;

/** The tag of the record in which `add_hparams` writes a run's settings. */
export const HPARAMS_TAG = '_hparams_/session_start_info';

const EVENT = { wallTime: 1, step: 2, summary: 5 };
const SUMMARY = { value: 1 };
const VALUE = { tag: 1, simpleValue: 2, tensor: 8 };
const TENSOR = { dtype: 1, content: 4, floats: 5, doubles: 6 };
/** The bytes of one element, by `dtype`: DT_FLOAT and DT_DOUBLE. */
const ELEMENT_BYTES: Record<number, number> = { 1: 4, 2: 8 };

const CRC32C_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let remainder = byte;
  for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0x82f63b78 : 0);
  return remainder;
});

/** The checksum of a TFRecord: CRC-32C, rotated and offset. */
export function maskedChecksum(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) crc = (CRC32C_TABLE[(crc ^ byte) & 0xff] ?? 0) ^ (crc >>> 8);
  crc = ~crc;
  return (((crc >>> 15) | (crc << 17)) + 0xa282ead8) >>> 0;
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Reads a float or a double. A float becomes the shortest decimal that stands for it, so that 0.21 stays 0.21. */
function numberIn(field: Field[1] | undefined): number | undefined {
  if (typeof field !== 'object') return undefined;
  if (field.length === 8) return viewOf(field).getFloat64(0, true);
  if (field.length !== 4) return undefined;
  const exact = viewOf(field).getFloat32(0, true);
  for (const digits of [6, 7, 8, 9]) {
    const short = Number(exact.toPrecision(digits));
    if (Math.fround(short) === exact) return short;
  }
  return exact;
}

/** The value of a tensor that holds one float or double. */
function scalarIn(tensor: Uint8Array): number | undefined {
  const [dtype, ...forms] = pickFields(tensor, Object.values(TENSOR));
  const bytes = typeof dtype === 'number' ? ELEMENT_BYTES[dtype] : undefined;
  return numberIn(forms.find((form) => typeof form === 'object' && form.length === bytes));
}

const decoder = new TextDecoder();

function readEvent(event: Uint8Array, onValue: OnValue): void {
  const [wallTime, step = 0, summary] = pickFields(event, Object.values(EVENT));
  if (typeof summary !== 'object' || typeof step !== 'number') return;
  for (const [number, entry] of fieldsOf(summary)) {
    if (number !== SUMMARY.value || typeof entry !== 'object') continue;
    const [tag, simpleValue, tensor] = pickFields(entry, Object.values(VALUE));
    // PyTorch writes a `simple_value`, and TensorFlow 2 a tensor.
    const value = typeof tensor === 'object' ? scalarIn(tensor) : numberIn(simpleValue);
    if (typeof tag !== 'object') continue;
    const name = decoder.decode(tag);
    if (value !== undefined) onValue(name, { value }, step < NEGATIVE ? step : undefined, { time: numberIn(wallTime) });
    else if (name === HPARAMS_TAG) onValue(name, { unclear: 'no number' }, undefined);
  }
}

export class EventReader implements FormatReader {
  readonly #onValue: OnValue;
  /** Where in the file the present record starts. */
  #recordStart: number;
  /** The part of the record that is being filled. That of an event which is too long has no `bytes`. */
  #part: { kind: 'header' | 'event'; length: number; bytes?: Uint8Array | undefined };
  #filled = 0;
  readonly #header = { kind: 'header', length: HEADER_BYTES, bytes: new Uint8Array(HEADER_BYTES) } as const;

  /** `start` is the place in the file of the first byte that will be written. */
  constructor(onValue: OnValue, start = 0) {
    this.#onValue = onValue;
    this.#recordStart = start;
    this.#part = this.#header;
  }

  get isBetweenRecords(): boolean {
    return this.#part.kind === 'header' && this.#filled === 0;
  }

  write(bytes: Uint8Array): void {
    for (let position = 0; position < bytes.length;) {
      const piece = bytes.subarray(position, position + this.#part.length - this.#filled);
      this.#part.bytes?.set(piece, this.#filled);
      this.#filled += piece.length;
      position += piece.length;
      if (this.#filled < this.#part.length) return;
      this.#filled = 0;
      if (this.#part.kind === 'header') this.#readHeader();
      else this.#readEvent();
    }
  }

  end(): void {
    if (!this.isBetweenRecords)
      throw new DamagedFile(
        `ends within the record at byte ${this.#recordStart}: close the writer before the script exits`,
      );
  }

  #readHeader(): void {
    const length = Number(viewOf(this.#checked(this.#header.bytes)).getBigUint64(0, true)) + CHECKSUM_BYTES;
    this.#part = { kind: 'event', length, bytes: length <= LONGEST_EVENT ? new Uint8Array(length) : undefined };
  }

  #readEvent(): void {
    const { bytes, length } = this.#part;
    try {
      if (bytes) readEvent(this.#checked(bytes), this.#onValue);
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      throw new DamagedFile(`has a record at byte ${this.#recordStart} that is no TensorBoard event`);
    }
    this.#recordStart += HEADER_BYTES + length;
    this.#part = this.#header;
  }

  /** The bytes before the checksum with which a part ends. */
  #checked(part: Uint8Array): Uint8Array {
    const content = part.subarray(0, -CHECKSUM_BYTES);
    if (maskedChecksum(content) === viewOf(part).getUint32(content.length, true)) return content;
    throw new DamagedFile(
      `is damaged, since the record at byte ${this.#recordStart} fails its checksum: let only one writer write to it`,
    );
  }
}
