import { LINE_PIECE, type LogScanner } from '../results/log-scanner.ts';

/** Feeds a whole stream to a scanner. `afterPiece` can let other work run between the pieces. */
export async function scanStream(
  scanner: LogScanner,
  chunks: AsyncIterable<Uint8Array>,
  afterPiece?: (bytes: number) => Promise<void>,
): Promise<void> {
  for await (const chunk of chunks) {
    for (let start = 0; start < chunk.length; start += LINE_PIECE) {
      const piece = chunk.subarray(start, start + LINE_PIECE);
      scanner.write(piece);
      await afterPiece?.(piece.length);
    }
  }
}
