import type { ComponentChild, VNode } from 'preact';
import type { Params, Space } from '../../operator/api/space/space.ts';
import { activeValues, valueText } from '../../operator/api/space/values.ts';
import { Name } from './name.tsx';

export type Fact = [name: ComponentChild, value: ComponentChild];

export function Facts({ facts }: { facts: Fact[] }): VNode {
  return (
    <dl class="facts">
      {facts.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

/** Lists a trial's parameters with their exact values, as the trial received them. */
export function ParamFacts({ space, params }: { space: Space; params: Params }): VNode {
  return (
    <Facts
      facts={activeValues(space, params).map(([p, value]) => [
        <Name text={p.name} />,
        <code>{valueText(p, value)}</code>,
      ])}
    />
  );
}
