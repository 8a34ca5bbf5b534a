import type { VNode } from 'preact';
import { crowdedBounds } from '../analysis/crowded-bounds.ts';
import { FEWEST_TRIALS, type Importance } from '../analysis/importance.ts';
import { tickLabel } from '../analysis/scale.ts';
import type { Study } from '../analysis/study.ts';
import { counted } from '../parts/badges.tsx';
import { Banner, Card, Empty } from '../parts/card.tsx';

const WEAK_FIT = 0.3;

interface Props {
  study: Study;
  importance: Importance | 'working' | undefined;
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

function Bars({ shares, fit, trials }: Importance): VNode {
  const largest = shares[0]?.share ?? 1;
  return (
    <>
      <ol class={fit < WEAK_FIT ? 'bars weak' : 'bars'}>
        {shares.map(({ name, share }) => (
          <li key={name}>
            <span title={name}>{name}</span>
            <div>
              <div style={{ width: percent(share / largest) }} />
            </div>
            <span>{percent(share)}</span>
          </li>
        ))}
      </ol>
      <p class="muted footnote">
        From a model of {counted(trials, 'trial')} that explains {percent(fit)} of the variation.
        {fit < WEAK_FIT && <b> That is too little to rely on.</b>}
      </p>
    </>
  );
}

export function ImportanceCard({ study: { metric }, importance }: Props): VNode {
  const note = `share of the variation in ${metric.isLog ? `log(${metric.name})` : metric.name}`;
  return (
    <Card title="Importance" note={note} span="narrow">
      {typeof importance === 'object' ? (
        <Bars {...importance} />
      ) : (
        <Empty isBusy={importance === 'working'}>
          {importance ? 'Working it out…' : `This needs ${FEWEST_TRIALS} results that are not all equal.`}
        </Empty>
      )}
    </Card>
  );
}

export function BoundHints({ study, importance }: Props): VNode {
  const crowded = typeof importance === 'object' ? crowdedBounds(study, importance) : [];
  return (
    <>
      {crowded.map(({ name, side, bound, near, of }) => (
        <Banner tone="info" title={`The range of ${name} may be too narrow.`}>
          {near === of ? 'The' : `${near} of the`} {of} best trials are at or near its {side} of {tickLabel(bound)}. If{' '}
          {side === 'min' ? 'lower' : 'higher'} values make sense, widen the range in the job's <code>space</code>. Its
          results are kept.
        </Banner>
      ))}
    </>
  );
}
