import { own } from '../../api/json.ts';
import { compileConstraints, type SpaceConstraint } from '../../api/space/space-constraints.ts';
import type { Params, Space } from '../../api/space/space.ts';
import { ChoiceDimension } from './choice.ts';
import type { Dimension } from './dimension.ts';
import { NumericDimension } from './numeric.ts';

/** One code per parameter, in the space's order. NaN where a parameter is inactive. */
export type Point = readonly number[];

/** Like `Domain.build`, but it may keep values that the trial was given. */
export type Build = (codeOf: (dimension: Dimension, index: number) => number) => Point;

export interface Condition {
  parent: number;
  codes: ReadonlySet<number>;
}

/** The budget of a walk through the points that keep the constraints: a fraction of a second of work. */
export const WALK_STEPS = 2e6;

/** A space in numeric form. */
export class Domain {
  readonly dimensions: readonly Dimension[];
  /** For each parameter, what its parents must be for it to be active. */
  readonly conditions: readonly (readonly Condition[])[];
  readonly names: readonly string[];

  readonly constraints: readonly SpaceConstraint[];
  /** The steps that building one point and checking it take at most. */
  readonly cost: number;

  constructor(space: Space, spaceConstraints?: readonly string[]) {
    this.constraints = compileConstraints(space, spaceConstraints);
    this.cost = this.constraints.reduce((total, { cost }) => total + cost, space.length);
    this.names = space.map(({ name }) => name);
    this.dimensions = space.map((p) => (p.type === 'choice' ? new ChoiceDimension(p) : new NumericDimension(p)));
    this.conditions = space.map(({ when = {} }) =>
      Object.entries(when).map(([name, values]) => {
        const parent = this.names.indexOf(name);
        return { parent, codes: new Set(values.map((value) => this.dimensions[parent]!.codeOf(value))) };
      }),
    );
  }

  /** Builds a point in the space's order, asking for the code of each parameter that turns out to be active. */
  build(codeOf: (dimension: Dimension, index: number) => number): Point {
    const point: number[] = [];
    for (let i = 0; i < this.dimensions.length; i++) {
      let active = true;
      for (const { parent, codes } of this.conditions[i]!) active &&= codes.has(point[parent]!);
      point.push(active ? codeOf(this.dimensions[i]!, i) : NaN);
    }
    return point;
  }

  /** Builds the points that are suggested. It keeps the codes of `given` that are not NaN, as they are. */
  builder(given?: Point): Build {
    return (codeOf) =>
      this.build((dimension, i) =>
        given && !Number.isNaN(given[i]) ? given[i]! : dimension.inside(codeOf(dimension, i)),
      );
  }

  /**
   * Evaluates a constraint: true if the point keeps it, false if not, or the message of an error. A constraint that
   * names an inactive parameter does not apply, and gives true.
   */
  test({ indexes, test }: SpaceConstraint, point: Point): boolean | string {
    return (
      indexes.some((i) => Number.isNaN(point[i])) || test(indexes.map((i) => this.dimensions[i]!.valueOf(point[i]!)))
    );
  }

  brokenBy(point: Point): SpaceConstraint | undefined {
    return this.constraints.find((constraint) => this.test(constraint, point) !== true);
  }

  /** These parameters, and all that decide whether they are active. */
  withAncestors(indexes: readonly number[]): Set<number> {
    const all = new Set(indexes);
    for (const index of all) for (const { parent } of this.conditions[index]!) all.add(parent);
    return all;
  }

  /** Parameters that are left out, or whose value has no code, become NaN. */
  encode(params: Params): Point {
    return this.names.map((name, i) => {
      const value = own(params, name);
      return value === undefined ? NaN : this.dimensions[i]!.codeOf(value);
    });
  }

  decode(point: Point): Params {
    const params: Params = {};
    point.forEach((code, i) => {
      if (!Number.isNaN(code)) params[this.names[i]!] = this.dimensions[i]!.valueOf(code);
    });
    return params;
  }

  positionsOf(point: Point): number[] {
    return point.map((code, i) => (Number.isNaN(code) ? NaN : this.dimensions[i]!.positionOf(code)));
  }

  logPrior(point: Point): number {
    return point.reduce((total, code, i) => total + (Number.isNaN(code) ? 0 : this.dimensions[i]!.logPrior(code)), 0);
  }

  /** The start of a walk through every point, in which the last parameter changes fastest. */
  first(): Point {
    return this.builder()((dimension) => dimension.first);
  }

  /** The next point of that walk that differs in a parameter up to `last`; undefined if there is none. */
  after(point: Point, last = point.length - 1): Point | undefined {
    for (let turning = last; turning >= 0; turning--) {
      const turned = this.dimensions[turning]!;
      const code = Number.isNaN(point[turning]) ? undefined : turned.after(point[turning]!);
      if (code === undefined || turned.inside(code) !== code) continue;
      return this.builder()((dimension, i) => (i < turning ? point[i]! : i === turning ? code : dimension.first));
    }
    return undefined;
  }

  /**
   * The first point of the walk, from `start` on, that keeps the constraints. Undefined if there is none, or if the
   * budget runs out first.
   */
  allowedFrom(start: Point | undefined, budget = { steps: WALK_STEPS }): Point | undefined {
    for (let point = start; point && (budget.steps -= this.cost) > 0;) {
      const broken = this.brokenBy(point);
      if (!broken) return point;
      point = this.after(point, broken.indexes.at(-1) ?? -1);
    }
    return undefined;
  }
}
