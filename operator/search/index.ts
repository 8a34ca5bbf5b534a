/** The package's public entry. Whatever is exported here must keep working in every later release. */
export { InvalidSpecError } from '../api/schema/rule.ts';
export type { Parameter, Params } from '../api/space/space.ts';
export type { PastStudy, StudyOptions } from './study-options.ts';
export { Study, type StudyResult, type StudyTrial, type TrialCost } from './study.ts';
