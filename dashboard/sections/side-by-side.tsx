/** A column for each job: how it ran, and its best trial. */
import type { ComponentChild, VNode } from 'preact';
import { shortNumber, shortValue } from '../../client/display/values.ts';
import { own } from '../../operator/api/json.ts';
import { formatDuration } from '../../operator/api/schema/duration.ts';
import type { Trial } from '../../operator/api/status/status.ts';
import {
  absenceIn,
  limitsOf,
  objectiveName,
  winnersOf,
  type Compared,
  type Comparison,
} from '../analysis/comparison.ts';
import type { Study } from '../analysis/study.ts';
import { Badge, JobBadge } from '../parts/badges.tsx';
import { Name } from '../parts/name.tsx';
import { Scroller } from '../parts/scroller.tsx';
import { jobRoute } from '../routes.ts';
import { JOB_COLOURS } from '../theme.ts';

type Row = [title: string, cell: (job: Compared) => ComponentChild];

interface Props {
  comparison: Comparison;
  onOpen: (number: number, study: Study) => void;
}

function resultRows({ comparison, onOpen }: Props): Row[] {
  const { objective } = comparison.metric;
  const winners = winnersOf(comparison);
  const result = ({ study }: Compared, metric: string, trial: Trial): VNode => (
    <>
      <b>{shortNumber(own(trial.metrics, metric) ?? NaN)}</b> in{' '}
      <button class="link" onClick={() => onOpen(trial.number, study)}>
        trial {trial.number}
      </button>
    </>
  );
  const compared = (each: Compared): ComponentChild => {
    const [trial] = each.results;
    if (!trial) return <span class="muted">{each.absence}</span>;
    return (
      <>
        {result(each, objective.metric, trial)} {winners.includes(each) && <Badge kind="Best" />}
      </>
    );
  };
  const ownBest = (each: Compared): ComponentChild => {
    const { results, metric } = each.study;
    if (!results[0]) return <span class="muted">{absenceIn(each.study, metric.name)}</span>;
    return (
      <>
        {metric.name} {result(each, metric.name, results[0])}
      </>
    );
  };
  const isShared = comparison.jobs.every(
    ({ study }) => objectiveName(study.metric.objective) === objectiveName(objective),
  );
  return [
    [`${objective.direction === 'maximize' ? 'Highest' : 'Lowest'} ${objective.metric}`, compared],
    ['Tuned for', ({ job }) => job.objectives.map(objectiveName).join(', ')],
    ...(comparison.jobs.some(limitsOf) ? [['Constraints', (each) => limitsOf(each) || 'none'] satisfies Row] : []),
    ...(isShared ? [] : [['Its own best', ownBest] satisfies Row]),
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
    ({ job, study }) => {
      const parameter = job.space.find((each) => each.name === name);
      const [best] = study.results;
      if (!parameter || !best) return <span class="muted">–</span>;
      const value = own(best.params, name);
      if (value === undefined) return <span class="muted">inactive</span>;
      return typeof value === 'string' ? <Name text={value} /> : shortValue(parameter, value);
    },
  ]);
}

export function SideBySide(props: Props): VNode {
  const { jobs } = props.comparison;
  const showsNamespace = new Set(jobs.map(({ job }) => job.namespace)).size > 1;
  const row = ([title, cell]: Row): VNode => (
    <tr>
      <th scope="row">
        <Name text={title} />
      </th>
      {jobs.map((job) => (
        <td>{cell(job)}</td>
      ))}
    </tr>
  );
  return (
    <Scroller>
      <table class="side-by-side" style={{ '--jobs': jobs.length }}>
        <thead>
          <tr>
            <th scope="row">Job</th>
            {jobs.map(({ job }, i) => (
              <th scope="col">
                <span class="swatch" style={{ background: `var(--${JOB_COLOURS[i] ?? 'muted'})` }} />
                {showsNamespace && `${job.namespace} / `}
                <a href={jobRoute(job)}>{job.givenName}</a>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{resultRows(props).map(row)}</tbody>
        <tbody>
          <tr>
            <th scope="rowgroup" colSpan={jobs.length + 1}>
              <span>Parameters of each job's own best trial</span>
            </th>
          </tr>
          {parameterRows(props.comparison).map(row)}
        </tbody>
      </table>
    </Scroller>
  );
}
