import type { VNode } from 'preact';
import { crowdedBounds } from '../analysis/crowded-bounds.ts';
import { FEWEST_TRIALS, type Importance } from '../analysis/importance.ts';
import { tickLabel } from '../analysis/scale.ts';
import type { Study } from '../analysis/study.ts';
import { counted } from '../parts/badges.tsx';
import { Banner, Card, Empty } from '../parts/card.tsx';
import { Name } from '../parts/name.tsx';
import { Scroller } from '../parts/scroller.tsx';

interface Props {
  study: Study;
  importance: Importance | 'working' | undefined;
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

function Bars({ shares, fit, trials, canTell }: Importance): VNode {
  const largest = Math.max(...shares.map(({ high }) => high));
  const along = (share: number): string => `${(100 * share) / largest}%`;
  return (
    <>
      {!canTell && (
        <p>
          <b>{counted(trials, 'trial')} cannot tell which parameters matter.</b> Run more before you rely on this.
        </p>
      )}
      <Scroller kind="short">
        <ol class={canTell ? 'bars' : 'bars weak'}>
          {shares.map(({ name, share, low, high }) => (
            <li key={name}>
              <span>
                <Name text={name} />
              </span>
              <div>
                <div style={{ width: along(share) }} />
                <hr style={{ left: along(low), width: along(high - low) }} />
              </div>
              <span class="number">{percent(share)}</span>
              <span class="number muted">
                {Math.floor(100 * low)}–{Math.ceil(100 * high)}
              </span>
            </li>
          ))}
        </ol>
      </Scroller>
      <p class="muted footnote">
        Each line is the likely range. The model has {counted(trials, 'trial')}, and explains {percent(fit)} of the
        variation.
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

export function BoundHints({ study, importance, isLearned }: Props & { isLearned: boolean }): VNode {
  const crowded = typeof importance === 'object' ? crowdedBounds(study, importance) : [];
  return (
    <>
      {crowded.map(({ name, side, bound, wider, near, of }) => (
        <Banner tone="info" title={`The range of ${name} may be too narrow.`}>
          {near === of ? 'The' : `${near} of the`} {of} best trials are at or near its {side} of {tickLabel(bound)}. If{' '}
          {side === 'min' ? 'lower' : 'higher'} values make sense,{' '}
          {isLearned ? (
            <>
              make that <code>{wider}</code> where your code asks for {name}
            </>
          ) : (
            <>
              try <code>{`${side}: ${wider}`}</code> in the job's space
            </>
          )}
          . Results are kept.
        </Banner>
      ))}
    </>
  );
}
