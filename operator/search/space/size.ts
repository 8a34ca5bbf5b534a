import type { Space } from '../../api/space/space.ts';
import { Domain, WALK_STEPS } from './domain.ts';

/** Counting under conditions with several parents is #P-hard, so the work, in parameters visited, has a limit. */
const WORK_LIMIT = 300_000;

/** Values of one parameter that switch off the same children. */
interface Branch {
  count: number;
  disables: readonly number[];
}

/**
 * The number of points that can be suggested; Infinity if continuous or unbounded. It is approximate above 2^53, and
 * an upper bound where dozens of parameters each depend on several others in one tangle, or where there are too many points
 * to hold each against the constraints.
 */
export function spaceSize(space: Space, spaceConstraints: readonly string[] = []): number {
  const domain = new Domain(space, spaceConstraints);
  const size = new Counter(domain).count(space.map((_, i) => i));
  if (spaceConstraints.length === 0 || size === Infinity) return size;
  const budget = { steps: WALK_STEPS };
  let allowed = 0;
  for (let point = domain.allowedFrom(domain.first(), budget); point; allowed++)
    point = domain.allowedFrom(domain.after(point), budget);
  return budget.steps > 0 ? allowed : size;
}

class Counter {
  readonly #domain: Domain;
  readonly #parents: number[][];
  readonly #branches: Branch[][];
  readonly #known = new Map<string, number>();
  #work = 0;

  constructor(domain: Domain) {
    this.#domain = domain;
    this.#parents = domain.conditions.map((conditions) => conditions.map(({ parent }) => parent));
    this.#branches = domain.dimensions.map((_, i) => branchesOf(domain, i));
  }

  /** The combinations of these parameters, whose parents outside the list all let them be active. */
  count(open: readonly number[]): number {
    return this.#independentGroups(open).reduce((product, group) => product * this.#countGroup(group), 1);
  }

  #countGroup(group: readonly number[]): number {
    const key = String.fromCharCode(...group);
    const known = this.#known.get(key);
    if (known !== undefined) return known;
    const [first = 0, ...rest] = group;
    let total = 0;
    for (const { count, disables } of this.#branches[first]!) {
      this.#work += group.length;
      if (this.#work > WORK_LIMIT && rest.length > 0) return this.#unconditionalCount(group);
      const inactive = new Set(disables);
      for (const i of rest) if (this.#parents[i]!.some((parent) => inactive.has(parent))) inactive.add(i);
      total += count * this.count(rest.filter((i) => !inactive.has(i)));
    }
    this.#known.set(key, total);
    return total;
  }

  #unconditionalCount(group: readonly number[]): number {
    return group.reduce((product, i) => product * this.#domain.dimensions[i]!.size, 1);
  }

  /** Splits parameters into groups that no condition links, each in the space's order. */
  #independentGroups(open: readonly number[]): number[][] {
    const leaders = new Map(open.map((i) => [i, i]));
    const leaderOf = (i: number): number => {
      const next = leaders.get(i)!;
      if (next !== i) leaders.set(i, leaderOf(next));
      return leaders.get(i)!;
    };
    for (const i of open) {
      for (const parent of this.#parents[i]!) if (leaders.has(parent)) leaders.set(leaderOf(i), leaderOf(parent));
    }
    const groups = new Map<number, number[]>();
    for (const i of open) {
      const leader = leaderOf(i);
      if (!groups.has(leader)) groups.set(leader, []);
      groups.get(leader)!.push(i);
    }
    return [...groups.values()];
  }
}

function branchesOf({ dimensions, conditions }: Domain, index: number): Branch[] {
  const dimension = dimensions[index]!;
  const children = conditions.flatMap((list, child) =>
    list.filter(({ parent }) => parent === index).map(({ codes }) => ({ child, codes })),
  );
  const listed = [...new Set(children.flatMap(({ codes }) => [...codes]))].filter((code) => dimension.allows(code));
  const branches = new Map<string, Branch>();
  const add = (count: number, code: number): void => {
    const disables = children.filter(({ codes }) => !codes.has(code)).map(({ child }) => child);
    const key = disables.join();
    branches.set(key, { count: count + (branches.get(key)?.count ?? 0), disables });
  };
  for (const code of listed) add(1, code);
  if (dimension.size > listed.length) add(dimension.size - listed.length, NaN);
  return [...branches.values()];
}
