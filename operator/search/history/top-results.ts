import { hasResult, type EncodedTrial } from './encoded-trial.ts';
import { bestOf } from './rank.ts';

/** How many of the best results are kept. */
export const TOP_RESULTS = 64;
const BLOCK = 128;

/**
 * The best results of a history of any length. Blocks of consecutive trial numbers each send their best up a binary
 * tree, so a change replays one path, and the outcome cannot depend on the order in which trials arrived.
 */
export class TopResults {
  /** The best results under each node, by level and index. A hole marks a node that must be computed again. */
  readonly #winners: (readonly EncodedTrial[] | undefined)[][] = [];

  invalidate(number: number): void {
    this.#winners.forEach((nodes, level) => {
      nodes[Math.floor(number / BLOCK) >> level] = undefined;
    });
  }

  /** The best results among `entries`, which is indexed by trial number. */
  best(entries: readonly (EncodedTrial | undefined)[]): readonly EncodedTrial[] {
    let level = 0;
    while (BLOCK << level < entries.length) level++;
    return this.#node(entries, level, 0);
  }

  #node(entries: readonly (EncodedTrial | undefined)[], level: number, index: number): readonly EncodedTrial[] {
    const start = index * (BLOCK << level);
    if (start >= entries.length) return [];
    const nodes = (this.#winners[level] ??= []);
    if (level === 0) {
      const isResult = (entry: EncodedTrial | undefined): entry is EncodedTrial =>
        entry !== undefined && hasResult(entry);
      return (nodes[index] ??= bestOf(entries.slice(start, start + BLOCK).filter(isResult), TOP_RESULTS));
    }
    const child = (side: number): readonly EncodedTrial[] => this.#node(entries, level - 1, 2 * index + side);
    return (nodes[index] ??= bestOf([...child(0), ...child(1)], TOP_RESULTS));
  }
}
