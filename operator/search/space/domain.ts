import { own } from '../../api/json.ts';
import type { Params, Space } from '../../api/space.ts';
import { ChoiceDimension } from './choice.ts';
import type { Dimension } from './dimension.ts';
import { NumericDimension } from './numeric.ts';

/** One code per parameter, in the space's order. NaN where a parameter is inactive. */
export type Point = readonly number[];

export interface Condition {
  parent: number;
  codes: ReadonlySet<number>;
}

/** A space in numeric form. */
export class Domain {
  readonly dimensions: readonly Dimension[];
  /** For each parameter, what its parents must be for it to be active. */
  readonly conditions: readonly (readonly Condition[])[];
  readonly names: readonly string[];

  constructor(space: Space) {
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
    return this.build((dimension) => dimension.first);
  }

  /** The next point of that walk; undefined after the last. */
  after(point: Point): Point | undefined {
    for (let turning = point.length - 1; turning >= 0; turning--) {
      const code = Number.isNaN(point[turning]) ? undefined : this.dimensions[turning]!.after(point[turning]!);
      if (code === undefined) continue;
      return this.build((dimension, i) => (i < turning ? point[i]! : i === turning ? code : dimension.first));
    }
    return undefined;
  }
}
