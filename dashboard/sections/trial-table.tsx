import type { ComponentChild, VNode } from 'preact';
import type { Trial } from '../../operator/api/status/status.ts';
import { clamp } from '../../operator/search/math/scalars.ts';
import { changeSettings, useNumberSetting, useSetting } from '../address/address.ts';
import type { Field } from '../analysis/fields.ts';
import { standingOf, type Study } from '../analysis/study.ts';
import { Badge, MetricValue } from '../parts/badges.tsx';
import { Name } from '../parts/name.tsx';
import { Scroller } from '../parts/scroller.tsx';

const PAGE_SIZE = 12;

/** The column that the table is sorted by: upward if `sign` is 1, and downward if it is -1. */
interface Order {
  field: Field;
  sign: number;
}

/** The order that the address asks for, as `sort=KEY` or `sort=-KEY`. With none, the best trial comes first. */
export function useOrder(fields: Field[]): Order | undefined {
  const sort = useSetting('sort') ?? '';
  const field = fields.find(({ key }) => key === sort.replace(/^-/, ''));
  return field && { field, sign: sort.startsWith('-') ? -1 : 1 };
}

interface Props {
  study: Study;
  fields: Field[];
  order: Order | undefined;
  /** The trials to list, in that order. */
  trials: readonly Trial[];
  onOpen: (number: number) => void;
}

function contentOf(study: Study, { key, read, textOf }: Field, trial: Trial): ComponentChild {
  const value = read(trial);
  if (value === undefined) return <span class="muted">–</span>;
  if (key === 'state') return <Badge {...standingOf(study, trial)} />;
  if (key === 'reason') return <div title={textOf(value)}>{textOf(value)}</div>;
  if (key.startsWith('metrics.')) return <MetricValue value={Number(value)} kind={study.kindOf(trial)} />;
  if (key !== 'number') return textOf(value);
  return (
    <button class="link" aria-label={`Open trial ${trial.number}`}>
      {trial.number}
    </button>
  );
}

function Pager({ page, count, onTurn }: { page: number; count: number; onTurn: (page: number) => void }): VNode {
  const last = Math.ceil(count / PAGE_SIZE) - 1;
  const turn = (label: string, to: number): VNode => (
    <button aria-disabled={to === page} onClick={() => onTurn(to)}>
      {label}
    </button>
  );
  return (
    <nav class="pager" aria-label="Pages of trials">
      <span class="muted">
        Page {page + 1} of {(last + 1).toLocaleString('en')}
      </span>
      {turn('First', 0)}
      {turn('Previous', Math.max(0, page - 1))}
      {turn('Next', Math.min(last, page + 1))}
      {turn('Last', last)}
    </nav>
  );
}

/** A click on a heading sorts upward, a second downward, and a third puts the best first again. */
export function TrialTable({ study, fields, order, trials, onOpen }: Props): VNode {
  const page = clamp(useNumberSetting('page') ?? 1, 1, Math.ceil(trials.length / PAGE_SIZE)) - 1;
  const turnTo = (wanted: number): void => changeSettings({ page: wanted > 0 ? String(wanted + 1) : undefined });
  const sortBy = (field: Field): void => {
    const sort = order?.field !== field ? field.key : order.sign > 0 ? `-${field.key}` : undefined;
    changeSettings({ sort, page: undefined });
  };
  const direction = order?.sign === 1 ? 'ascending' : 'descending';
  const classOf = ({ isNumeric, parameter }: Field): string => (isNumeric ? 'number' : parameter ? 'option' : '');
  return (
    <>
      <Scroller>
        <table class="trials">
          <thead>
            <tr>
              {fields.map((field) => (
                <th scope="col" class={classOf(field)} aria-sort={order?.field === field ? direction : 'none'}>
                  <button aria-label={field.title} onClick={() => sortBy(field)}>
                    <Name text={field.title} />
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {trials.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map((trial) => (
              <tr key={trial.number} onClick={() => onOpen(trial.number)}>
                {fields.map((field) => (
                  <td class={classOf(field)}>{contentOf(study, field, trial)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </Scroller>
      {trials.length > PAGE_SIZE && <Pager page={page} count={trials.length} onTurn={turnTo} />}
    </>
  );
}
