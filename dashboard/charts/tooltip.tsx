import { render } from 'preact';
import { shortNumber, shortValue } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { activeValues } from '../../operator/api/space/values.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Study } from '../analysis/study.ts';
import { Badge } from '../parts/badges.tsx';
import { Facts, type Fact } from '../parts/facts.tsx';

const MOST_FACTS = 12;

/** A trial's tooltip. It is an element and not a string, since ECharts would parse a string as HTML. */
export function tooltipFor(trial: Trial | undefined, { objectives, space, kindOf }: Study): HTMLElement | undefined {
  if (!trial) return undefined;
  const results = objectives.flatMap(({ metric }): Fact[] => {
    const value = own(trial.metrics, metric);
    return value === undefined ? [] : [[metric, <b>{shortNumber(value)}</b>]];
  });
  const params = activeValues(space, trial.params).map(([p, value]): Fact => [p.name, shortValue(p, value)]);
  const element = document.createElement('div');
  render(
    <div class="tooltip">
      <p>
        <b>Trial {trial.number}</b> <Badge kind={kindOf(trial)} /> {trial.reason}
      </p>
      <Facts facts={[...results, ...params].slice(0, MOST_FACTS)} />
    </div>,
    element,
  );
  return element;
}
