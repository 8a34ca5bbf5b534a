/** A column for each job: how it ran, and its best trial. */
import type { ComponentChild, VNode } from 'preact';
import { shortNumber, shortValue } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import { winnersOf, type Compared, type Comparison } from '../analysis/comparison.ts';
import type { Study } from '../analysis/study.ts';
import { Badge, JobBadge } from '../parts/badges.tsx';
import { jobRoute } from '../routes.ts';
import { JOB_COLOURS } from '../theme.ts';

type Row = [title: string, cell: (job: Compared) => ComponentChild];

interface Props {
  comparison: Comparison;
  onOpen: (number: number, study: Study) => void;
}

function resultRows({ comparison, onOpen }: Props): Row[] {
  const { name } = comparison.metric;
  const winners = winnersOf(comparison);
  const best = (each: Compared): ComponentChild => {
    const [trial] = each.results;
    if (!trial) return <span class="muted">no result has it</span>;
    return (
      <>
        <b>{shortNumber(own(trial.metrics, name) ?? NaN)}</b> in{' '}
        <button class="link" onClick={() => onOpen(trial.number, each.study)}>
          trial {trial.number}
        </button>{' '}
        {winners.includes(each) && <Badge kind="Best" />}
      </>
    );
  };
  return [
    [`Best ${name}`, best],
    ['State', ({ job }) => <JobBadge job={job} />],
    ['Algorithm', ({ job }) => job.algorithm],
    ['Trials', ({ job }) => `${job.progress}${job.counts.failed > 0 ? `, ${job.counts.failed} failed` : ''}`],
    ['Time', ({ job }) => formatDuration(job.seconds)],
  ];
}

function parameterRows({ jobs }: Comparison): Row[] {
  const names = new Set(jobs.flatMap(({ job }) => job.space.map(({ name }) => name)));
  return [...names].map((name) => [
    name,
    ({ job, results: [best] }) => {
      const parameter = job.space.find((each) => each.name === name);
      const value = own(best?.params, name);
      return parameter && value !== undefined ? shortValue(parameter, value) : <span class="muted">–</span>;
    },
  ]);
}

export function SideBySide(props: Props): VNode {
  const { jobs } = props.comparison;
  const showsNamespace = new Set(jobs.map(({ job }) => job.namespace)).size > 1;
  const row = ([title, cell]: Row): VNode => (
    <tr>
      <th scope="row">{title}</th>
      {jobs.map((job) => (
        <td>{cell(job)}</td>
      ))}
    </tr>
  );
  return (
    <div class="scroller">
      <table class="side-by-side">
        <thead>
          <tr>
            <th scope="row">Job</th>
            {jobs.map(({ job }, i) => (
              <th scope="col">
                <span class="swatch" style={{ background: `var(--${JOB_COLOURS[i] ?? 'muted'})` }} />
                {showsNamespace && `${job.namespace} / `}
                <a href={jobRoute(job)}>{job.name}</a>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{resultRows(props).map(row)}</tbody>
        <tbody>
          <tr>
            <th scope="rowgroup" colSpan={jobs.length + 1}>
              Best parameters
            </th>
          </tr>
          {parameterRows(props.comparison).map(row)}
        </tbody>
      </table>
    </div>
  );
}
