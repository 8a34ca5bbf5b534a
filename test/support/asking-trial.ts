/** A trial that asks for its parameters as it runs, by the rules of docs/reference/learned-spaces.md. */
import { sameJson } from '../../operator/api/json.ts';
import { valueProblem } from '../../operator/api/space/values.ts';
import { Rng } from '../../operator/search/math/rng.ts';
import { ChoiceDimension } from '../../operator/search/space/choice.ts';
import { NumericDimension } from '../../operator/search/space/numeric.ts';

const dimensionOf = (range) => (range.values ? new ChoiceDimension(range) : new NumericDimension(range));

export class AskingTrial {
  /** The values that the objective got. */
  params = {};
  #planned;
  #space;
  #seed;
  #asked = [];
  #ranges = [];

  constructor({ TRIAL_PARAMS, TRIAL_SPACE, TRIAL_SEED }) {
    this.#planned = JSON.parse(TRIAL_PARAMS);
    this.#space = JSON.parse(TRIAL_SPACE);
    this.#seed = TRIAL_SEED;
  }

  float = (name, min, max, more = {}) => this.#ask(name, { type: 'float', min, max, ...more });
  int = (name, min, max, more = {}) => this.#ask(name, { type: 'int', min, max, ...more });
  choice = (name, values) => this.#ask(name, { type: 'choice', values });

  /** The result file's content, with these keys first. */
  result(outcome) {
    const unused = Object.keys(this.#planned).filter((name) => !(name in this.params));
    return JSON.stringify({ ...outcome, asked: this.#asked, ranges: this.#ranges, unused });
  }

  #ask(name, range) {
    const { name: isKnown, varies, ...known } = this.#space.find((each) => each.name === name) ?? {};
    const dimension = dimensionOf(range);
    let value = this.#planned[name];
    if (isKnown && sameJson(known, range)) return (this.params[name] = value);
    if (varies && !range.values) value = dimension.codeAt(dimensionOf(known).positionOf(value));
    else if (value === undefined || (isKnown && valueProblem(range, value)))
      value = dimension.valueOf(dimension.draw(new Rng(this.#seed, name).uniform()));
    if (!this.#ranges.some((each) => sameJson(each, range))) this.#ranges.push(range);
    this.#asked.push([name, value, this.#ranges.findIndex((each) => sameJson(each, range))]);
    return (this.params[name] = value);
  }
}
