/**
 * Splits the text of a filter into terms. A term is one operand, or a chain of comparisons such as `0.001<lr<0.01`.
 * Spaces, commas and `and` stand between terms.
 */

export type Operator = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** What stands on one side of an operator: a name or a value, or several values with `|` between them. */
export type Operand = [string, ...string[]];

export interface Term {
  /** The term as it was typed. */
  text: string;
  /** There is one more operand than there are operators. */
  operands: Operand[];
  operators: Operator[];
}

/** A fault in the text of a filter. Its message is for the user. */
export class FilterError extends Error {}

const SPELLINGS = new Map<string, Operator>([
  ...(['=', '!=', '<', '<=', '>', '>='] as const).map((operator) => [operator, operator] as const),
  ...([
    ['==', '='],
    ['≠', '!='],
    ['<>', '!='],
    ['≤', '<='],
    ['≥', '>='],
  ] as const),
]);

const SEPARATORS = /^(?:[\s,;&]|and(?=\s|$))*/i;
const OPERATOR = /^\s*([<>=!≠≤≥]+)\s*/;
const BAR = /^\s*\|(?!\|)\s*/;
const QUOTED = /^(?:"([^"]*)"|'([^']*)'|“([^”]*)”|‘([^’]*)’)/;
const WORD = /^[^\s,;&|<>=!≠≤≥]+/;
const LOGIC = /^(?:(?:or|not)\s|\|\||[()!])/i;
/** A comma between digits, unless what follows begins a comparison of its own. */
const DIGIT_COMMA = /^,\d[^\s,<>=!]*(?:$|,|\s+(?![\s<>=!]))/;

/** Matches `phrase` as a whole operand, in any case and whatever the spaces in it. */
function patternOf(phrase: string): RegExp {
  const characters = Array.from(phrase.replace(/\s/g, ''), (each) => each.replace(/[\\^$.*+?()[\]{}|]/, '\\$&'));
  return new RegExp(`^${characters.join('\\s*')}(?=$|[\\s,;&|<>=!≠≤≥])`, 'i');
}

class Scanner {
  rest: string;
  readonly #phrases: RegExp[];

  constructor(text: string, phrases: string[]) {
    this.rest = text;
    this.#phrases = phrases
      .filter((phrase) => phrase.trim() && WORD.exec(phrase)?.[0] !== phrase)
      .sort((a, b) => b.length - a.length)
      .map(patternOf);
  }

  /** Moves past a match of the pattern, and returns the text of its group, or all of it if it has none. */
  take(pattern: RegExp): string | undefined {
    const match = pattern.exec(this.rest);
    if (!match) return undefined;
    this.rest = this.rest.slice(match[0].length);
    return match.length > 1 ? match.slice(1).join('') : match[0];
  }

  term(): Term {
    const start = this.rest;
    const operands = [this.#operand()];
    const operators: Operator[] = [];
    for (let typed; (typed = this.take(OPERATOR));) {
      const operator = SPELLINGS.get(typed);
      if (!operator) throw new FilterError(`${typed} is no comparison: use =, !=, <, <=, > or >=`);
      operators.push(operator);
      operands.push(this.#operand());
    }
    const text = start.slice(0, start.length - this.rest.length);
    if (operators.length > 0 && /\d$/.test(text) && DIGIT_COMMA.test(this.rest))
      throw new FilterError('write a number as 0.5 or 1000, with no comma, and several values as 1|2');
    return { text, operands, operators };
  }

  #operand(): Operand {
    const operand: Operand = [this.#word()];
    while (this.take(BAR)) operand.push(this.#word());
    return operand;
  }

  #word(): string {
    const phrase = this.#phrases.find((pattern) => pattern.test(this.rest));
    const known = this.take(QUOTED) ?? (phrase && this.take(phrase));
    if (known !== undefined) return known;
    if (/^["'“‘]/.test(this.rest)) throw new FilterError('a quotation mark is not closed');
    if (LOGIC.test(this.rest))
      throw new FilterError('all terms must hold, so there is no "or", "not" or bracket: write name=a|b or name!=a');
    const word = this.take(WORD);
    if (word === undefined) throw new FilterError('a name or a value is missing');
    return word;
  }
}

/**
 * Gives `use` each term in turn, until one cannot be read or `use` throws a `FilterError`. It then returns the rest of the
 * text, with the cause. `phrases` are the names and values that may be typed without quotes, whatever they hold.
 */
export function readTerms(
  text: string,
  phrases: string[],
  use: (term: Term) => void,
): { rest: string; cause: string } | undefined {
  const scanner = new Scanner(text, phrases);
  for (scanner.take(SEPARATORS); scanner.rest; scanner.take(SEPARATORS)) {
    const { rest } = scanner;
    try {
      use(scanner.term());
    } catch (error) {
      if (!(error instanceof FilterError)) throw error;
      return { rest: rest.trimEnd(), cause: error.message };
    }
  }
  return undefined;
}
