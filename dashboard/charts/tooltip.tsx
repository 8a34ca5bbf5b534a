import { render } from 'preact';
import { shortValue } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { activeValues } from '../../operator/api/space/values.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import { standingOf, type Study } from '../analysis/study.ts';
import { Badge, MetricValue } from '../parts/badges.tsx';
import { Facts, type Fact } from '../parts/facts.tsx';

const MOST_FACTS = 12;

/** A trial's tooltip. It is an element and not a string, since ECharts would parse a string as HTML. */
export function tooltipFor(trial: Trial | undefined, study: Study): HTMLElement | undefined {
  if (!trial) return undefined;
  const results = study.objectives.flatMap(({ metric }): Fact[] => {
    const value = own(trial.metrics, metric);
    return value === undefined ? [] : [[metric, <MetricValue value={value} kind={study.kindOf(trial)} />]];
  });
  const params = activeValues(study.space, trial.params).map(([p, value]): Fact => [p.name, shortValue(p, value)]);
  const facts = [...results, ...params];
  const element = document.createElement('div');
  render(
    <div class="tooltip">
      <p>
        <b>Trial {trial.number}</b> <Badge {...standingOf(study, trial)} /> {trial.reason}
      </p>
      <Facts facts={facts.slice(0, MOST_FACTS)} />
      {facts.length > MOST_FACTS && <p class="muted">Click for {facts.length - MOST_FACTS} more.</p>}
    </div>,
    element,
  );
  return element;
}
