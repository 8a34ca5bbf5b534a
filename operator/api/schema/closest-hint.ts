import { distance } from 'fastest-levenshtein';

/** The known word that is nearest to a misspelt one, if any is near. */
export function closest(word: string, known: readonly string[]): string | undefined {
  const plain = (text: string): string => text.slice(0, 200).toLowerCase().replace(/[-_]/g, '');
  const typed = plain(word);
  const score = (candidate: string): number => {
    const edits = distance(typed, plain(candidate));
    const related = typed.startsWith(plain(candidate)) || plain(candidate).startsWith(typed);
    return related || edits <= Math.max(2, typed.length / 3) ? edits : Infinity;
  };
  return known.filter((candidate) => score(candidate) < Infinity).sort((a, b) => score(a) - score(b))[0];
}

/** `; did you mean "x"?` for the known word nearest to a misspelt one, or nothing if none is near. */
export function closestHint(word: string, known: readonly string[]): string {
  const nearest = closest(word, known);
  return nearest === undefined ? '' : `; did you mean "${nearest}"?`;
}
