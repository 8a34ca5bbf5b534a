/** `spec.spaceConstraints`: CEL expressions over the parameters, which every trial's point must satisfy. */
import { Environment, type ASTNode } from '@marcbachmann/cel-js';
import { isRecord, jsonBytes, type Json } from '../json.ts';
import { LIMITS } from '../limits.ts';
import { closestHint } from '../schema/closest-hint.ts';
import type { FieldPath, Problem } from '../schema/rule.ts';
import type { Parameter, Space } from './space.ts';
import { isFloat } from './values.ts';

export interface SpaceConstraint {
  expression: string;
  /** The indexes in the space of the parameters that the expression names, in rising order. */
  indexes: number[];
  /** An upper bound on the steps of one evaluation. */
  cost: number;
  /**
   * Evaluates the expression on the values of the parameters in `indexes`. An error, such as a division by zero, gives
   * its message, and counts as breaking the constraint.
   */
  test: (values: Json[]) => boolean | string;
  /** The operands of the outermost `&&`, each as a constraint of its own. Without an `&&`, the whole constraint. */
  conjuncts: () => SpaceConstraint[];
}

const LOOPS = ['all', 'exists', 'exists_one'];
/** The functions that a constraint may call. None can take long, or make a value much larger than its arguments. */
const FUNCTIONS = ['size', 'int', 'double', 'string', 'type', 'has', 'contains', 'startsWith', 'endsWith', ...LOOPS];
const ARITHMETIC: Record<string, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
};
/** Comparing or joining a value of this size costs about one step. */
const BYTES_PER_STEP = 50;

/** A CEL environment that mixes ints and doubles. Standard CEL would refuse `lr * batch`, a double times an int. */
function newEnvironment(): Environment {
  const environment = new Environment({ homogeneousAggregateLiterals: false, limits: { maxDepth: 64 } });
  for (const [sign, apply] of Object.entries(ARITHMETIC))
    for (const types of [`int ${sign} double`, `double ${sign} int`])
      environment.registerOperator(`${types}: double`, (a: unknown, b: unknown) => apply(Number(a), Number(b)));
  return environment.registerOperator('int == double', (a: unknown, b: unknown) => Number(a) === Number(b));
}

function childrenOf({ args }: ASTNode): ASTNode[] {
  return [args].flat(3).filter((each): each is ASTNode => isRecord(each) && 'op' in each);
}

function nodesUnder(node: ASTNode): ASTNode[] {
  return [node, ...childrenOf(node).flatMap(nodesUnder)];
}

function functionOf(node: ASTNode): string | undefined {
  return node.op === 'call' || node.op === 'rcall' ? node.args[0] : undefined;
}

/**
 * The names that a node may spell, the likeliest first. `optim.lr` can also be written `optim["lr"]`, and each form may
 * start with `params`, as in `params["num-layers"]`.
 */
function namesOf(node: ASTNode, source: string): string[] {
  if (node.op !== 'id' && node.op !== '.' && node.op !== '[]') return [];
  const text = source.slice(node.start, node.end).replaceAll(/\s/g, '');
  const dotted = text.replaceAll(/\[(["'])([^"']+)\1\]/g, '.$2');
  const inParams = dotted.replace(/^params\./, '');
  return text.startsWith('params[') ? [inParams, dotted] : [dotted, inParams];
}

function referencesUnder(node: ASTNode, source: string, names: string[]): { node: ASTNode; index: number }[] {
  const name = namesOf(node, source).find((each) => names.includes(each));
  if (name !== undefined) return [{ node, index: names.indexOf(name) }];
  return childrenOf(node).flatMap((each) => referencesUnder(each, source, names));
}

function longestList(value: Json): number {
  if (typeof value !== 'object' || !value) return 1;
  return Object.values(value).reduce<number>(
    (most, item) => Math.max(most, longestList(item)),
    Object.keys(value).length,
  );
}

function costOf(node: ASTNode, longest: number): number {
  const inner = childrenOf(node).reduce((total, child) => total + costOf(child, longest), 1);
  if (node.op !== 'rcall' || !LOOPS.includes(node.args[0])) return inner;
  return inner * longest * nodesUnder(node.args[1]).length;
}

function celValue(parameter: Parameter, value: Json, isNested = false): unknown {
  if (typeof value === 'number')
    return Number.isSafeInteger(value) && !isFloat(parameter, value, isNested) ? BigInt(value) : value;
  if (typeof value !== 'object' || !value) return value;
  if (Array.isArray(value)) return value.map((item) => celValue(parameter, item, true));
  return new Map(Object.entries(value).map(([key, item]) => [key, celValue(parameter, item, true)]));
}

function summaryOf(error: unknown): string {
  return (error as { summary?: string }).summary ?? String(error);
}

function explained(summary: string, names: string[]): string {
  const unknown = /^Unknown variable: (.*)/.exec(summary)?.[1];
  if (unknown === undefined) return summary;
  if (unknown === 'params') return `params takes the name of a parameter in quotes, as in params["${names[0] ?? ''}"]`;
  const hyphenated = names.find((name) => name.split('-').includes(unknown));
  return `the space has no parameter ${unknown}${hyphenated ? `: write params["${hyphenated}"]` : closestHint(unknown, names)}`;
}

/** The text of a node. The parser leaves parentheses at a node's edges out of its range, so they are put back. */
function textOf({ start, end }: ASTNode, source: string): string {
  const text = source.slice(start, end);
  let depth = 0;
  let lowest = 0;
  for (const [token] of text.matchAll(/"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[()]/g)) {
    depth += Number(token === '(') - Number(token === ')');
    lowest = Math.min(lowest, depth);
  }
  return '('.repeat(-lowest) + text + ')'.repeat(depth - lowest);
}

function conjunctNodes(node: ASTNode): ASTNode[] {
  return node.op === '&&' ? childrenOf(node).flatMap(conjunctNodes) : [node];
}

/** Compiles one expression. If it is invalid, throws an error whose message is for the user. */
function compile(space: Space, expression: string): SpaceConstraint {
  const { ast } = newEnvironment().parse(expression);
  const names = space.map(({ name }) => name);
  const refused = nodesUnder(ast)
    .map(functionOf)
    .find((name) => name !== undefined && !FUNCTIONS.includes(name));
  if (refused) throw new RangeError(`${refused}() is not offered here: use operators, or ${FUNCTIONS.join(', ')}`);

  // Each parameter gets a plain identifier, whatever its name.
  const references = referencesUnder(ast, expression, names).sort((a, b) => b.node.start - a.node.start);
  const source = references.reduce(
    (text, { node, index }) => `${text.slice(0, node.start)}_${index}${text.slice(node.end)}`,
    expression,
  );
  const indexes = [...new Set(references.map(({ index }) => index))].sort((a, b) => a - b);
  const parameters = indexes.flatMap((index) => space[index] ?? []);
  const typed = newEnvironment();
  for (const [i, { type }] of parameters.entries())
    typed.registerVariable(`_${indexes[i] ?? ''}`, { float: 'double', int: 'int', choice: 'dyn' }[type]);
  const evaluate = typed.parse(source);
  const { valid, type = '', error } = evaluate.check();
  if (!valid) throw new RangeError(explained(summaryOf(error), names));
  if (!['bool', 'dyn'].includes(type))
    throw new RangeError(`must be true or false, and gives ${type}: compare it with something`);

  const options = parameters.flatMap(({ values = [] }) => values);
  const [longest, largest] = [longestList, jsonBytes].map((measure) =>
    options.reduce<number>((most, each) => Math.max(most, measure(each)), 1),
  );
  const keys = indexes.map((index) => `_${index}`);
  const test = (values: Json[]): boolean | string => {
    try {
      const context = new Map(parameters.map((parameter, i) => [keys[i], celValue(parameter, values[i] ?? null)]));
      const result: unknown = evaluate(context);
      return typeof result === 'boolean' ? result : 'it gives neither true nor false';
    } catch (thrown) {
      return summaryOf(thrown);
    }
  };
  const cost = costOf(ast, longest ?? 1) * Math.ceil((largest ?? 1) / BYTES_PER_STEP);
  const conjuncts = (): SpaceConstraint[] => {
    try {
      return conjunctNodes(ast).map((node) => compile(space, textOf(node, expression)));
    } catch {
      // A comment or a raw string can hold a parenthesis that misleads `textOf`.
      return [constraint];
    }
  };
  const constraint = { expression, indexes, test, cost, conjuncts };
  return constraint;
}

/** Compiles expressions that have passed `spaceConstraintProblems`. */
export function compileConstraints(space: Space, expressions: readonly string[] = []): SpaceConstraint[] {
  return expressions.map((expression) => compile(space, expression));
}

/** The likely remedy for an expression that does not parse, or nothing. */
function syntaxHint(space: Space, expression: string): string {
  const unquoted = expression.replace(/"[^"]*"|'[^']*'/g, '');
  const [name] = space
    .map((parameter) => parameter.name)
    .filter((each) => /\P{ASCII}/u.test(each) && unquoted.includes(each))
    .sort((a, b) => b.length - a.length);
  if (name) return ` CEL's own names are ASCII: write params["${name}"].`;
  return /\b(and|or|not|True|False)\b/.test(expression) ? ' CEL writes &&, ||, !, true and false.' : '';
}

export function spaceConstraintProblems(space: Space, expressions: readonly string[], path: FieldPath): Problem[] {
  let cost = 0;
  const problems = expressions.flatMap((expression, index): Problem[] => {
    try {
      cost += compile(space, expression).cost;
      return [];
    } catch (error) {
      const hint = syntaxHint(space, expression);
      const message = error instanceof RangeError ? error.message : `not a CEL expression: ${summaryOf(error)}.${hint}`;
      return [{ path: [...path, index], message }];
    }
  });
  if (cost <= LIMITS.spaceConstraintCost) return problems;
  const message = `checking one point could take ${cost} steps, and the limit is ${LIMITS.spaceConstraintCost}: use fewer loops, or shorter values`;
  return [...problems, { path, message }];
}
