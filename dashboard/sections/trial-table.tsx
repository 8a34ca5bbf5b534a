import type { ComponentChild, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { shortNumber, shortValue, sortedBy, trialSeconds } from '../../client/display/values.ts';
import { own, type Json } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import type { Study } from '../analysis/study.ts';
import { Badge } from '../parts/badges.tsx';
import { Empty } from '../parts/card.tsx';

const PAGE_SIZE = 12;

interface Column {
  title: string;
  isNumeric?: boolean;
  read: (trial: Trial) => Json | undefined;
  show: (value: Json, trial: Trial) => ComponentChild;
}

interface Props {
  study: Study;
  /** The trials to list, the best first. */
  trials: readonly Trial[];
  onOpen: (number: number) => void;
}

function noteOn({ state, reason, message, curve }: Trial): string | undefined {
  if (state === 'Pruned' && !reason) return `at step ${curve?.at(-1)?.[0] ?? '?'}`;
  return reason && message ? `${reason}: ${message}` : reason;
}

function columnsOf({ space, objectives, constraints = [], kindOf, results }: Study): Column[] {
  const metrics = new Set([...objectives, ...constraints].map(({ metric }) => metric));
  const opener = (_: Json, { number }: Trial): VNode => (
    <button class="link" aria-label={`Open trial ${number}`}>
      {number}
    </button>
  );
  return [
    { title: 'Trial', read: ({ number }) => number, show: opener },
    {
      title: 'State',
      read: kindOf,
      show: (_, trial) => <Badge kind={trial === results[0] ? 'Best' : kindOf(trial)} />,
    },
    ...[...metrics].map((title): Column => {
      const show = (value: Json): VNode => <b>{shortNumber(Number(value))}</b>;
      return { title, isNumeric: true, read: (trial) => own(trial.metrics, title), show };
    }),
    ...space.map((parameter): Column => {
      const { name: title, type } = parameter;
      const show = (value: Json): string => shortValue(parameter, value);
      return { title, isNumeric: type !== 'choice', read: ({ params }) => own(params, title), show };
    }),
    { title: 'Took', isNumeric: true, read: trialSeconds, show: (value) => formatDuration(Number(value)) },
    { title: 'Reason', read: noteOn, show: (_, trial) => noteOn(trial) },
  ];
}

function Cell({ column: { read, show, isNumeric }, trial }: { column: Column; trial: Trial }): VNode {
  const value = read(trial);
  return (
    <td class={isNumeric ? 'number' : ''} title={typeof value === 'string' ? value : undefined}>
      {value === undefined ? <span class="muted">–</span> : show(value, trial)}
    </td>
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
export function TrialTable({ study, trials, onOpen }: Props): VNode {
  const [order, setOrder] = useState<{ index: number; sign: number } | undefined>(undefined);
  const [wantedPage, setPage] = useState(0);
  const columns = useMemo(() => columnsOf(study), [study]);
  const sorted = useMemo(() => {
    const column = order && columns[order.index];
    return column ? sortedBy(trials, column.read, order.sign) : trials;
  }, [trials, columns, order]);
  if (trials.length === 0) return <Empty>No trial matches.</Empty>;
  const page = Math.min(wantedPage, Math.ceil(sorted.length / PAGE_SIZE) - 1);
  const sort = (index: number): void => {
    setOrder(order?.index !== index ? { index, sign: 1 } : order.sign > 0 ? { index, sign: -1 } : undefined);
    setPage(0);
  };
  const direction = order?.sign === 1 ? 'ascending' : 'descending';
  return (
    <>
      <div class="scroller">
        <table class="trials">
          <thead>
            <tr>
              {columns.map(({ title, isNumeric }, index) => (
                <th
                  scope="col"
                  class={isNumeric ? 'number' : ''}
                  aria-sort={order?.index === index ? direction : 'none'}
                >
                  <button title={title} onClick={() => sort(index)}>
                    {title}
                  </button>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {sorted.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map((trial) => (
              <tr key={trial.number} onClick={() => onOpen(trial.number)}>
                {columns.map((column) => (
                  <Cell column={column} trial={trial} />
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {sorted.length > PAGE_SIZE && <Pager page={page} count={sorted.length} onTurn={setPage} />}
    </>
  );
}
