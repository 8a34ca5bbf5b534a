import { createReadStream } from 'node:fs';
import { InputError } from '../errors.ts';

const MAX_FILE_MIB = 2;

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'no such file',
  EISDIR: 'this is a folder: name the file in it',
  EACCES: 'no permission to read it',
};

async function readBytes(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((size += chunk.length) > MAX_FILE_MIB * 2 ** 20)
        throw new Error(`a manifest may have ${MAX_FILE_MIB} MiB at most`);
    }
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(`${file}: ${FILE_ERRORS[code] ?? message}`);
  }
  return Buffer.concat(chunks);
}

/**
 * Detects the encoding from the first two bytes. A manifest starts with ASCII, so a zero byte means UTF-16 without a
 * byte-order mark.
 */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}

/** The text of a file, or of stdin for `-`. */
export async function readText(file: string): Promise<string> {
  return decodeText(await readBytes(file), file);
}

/** Decodes UTF-8 or UTF-16, and turns every kind of line end into `\n`. */
export function decodeText(bytes: Buffer, file: string): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0]?.split('\n').length ?? 1;
    throw new InputError(`${file}:${line}: this is not ${encoding.toUpperCase()} text: save the file as UTF-8`);
  }
}
