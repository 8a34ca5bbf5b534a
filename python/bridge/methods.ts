/** Every request that the engine answers. What only some need is loaded on demand, so that a local job starts quickly. */
import { CallerRun, type RunParams } from './caller-run.ts';
import type { AttachParams, SubmitParams } from './cluster-run.ts';
import { findJob } from './find-job.ts';
import type { Channel } from './protocol.ts';
import type { SuggestParams } from './sampler.ts';

type Method = (params: never, channel: Channel) => Promise<unknown>;

/** The functions of a module as methods. The module is loaded when one of them is first called. */
function methodsOf<Name extends string>(load: () => Promise<Record<Name, Method>>): (name: Name) => Method {
  return (name) => async (params, channel) => (await load())[name](params, channel);
}

const onStoredJob = methodsOf(() => import('./stored-job.ts'));
const reading = methodsOf(() => import('./read-jobs.ts'));
const onStudy = methodsOf(() => import('./study.ts'));

export const METHODS: Record<string, Method> = {
  find: findJob,
  run: (params: RunParams, channel) => new CallerRun(params, channel).run(),
  submit: async (params: SubmitParams, channel) =>
    new (await import('./cluster-run.ts')).ClusterRun(channel).submit(params),
  attach: async (params: AttachParams, channel) =>
    new (await import('./cluster-run.ts')).ClusterRun(channel).attach(params),
  suggest: async (params: SuggestParams) => (await import('./sampler.ts')).suggest(params),
  load: reading('load'),
  list: reading('list'),
  importance: reading('importance'),
  openStudy: onStudy('open'),
  ask: onStudy('ask'),
  tell: onStudy('tell'),
  news: onStudy('news'),
  suspend: onStoredJob('suspend'),
  annotate: onStoredJob('annotate'),
  fetch: onStoredJob('fetch'),
  add: onStoredJob('add'),
  rerun: onStoredJob('rerun'),
  stop: onStoredJob('stop'),
  download: onStoredJob('download'),
  report: onStoredJob('report'),
  delete: onStoredJob('remove'),
};
