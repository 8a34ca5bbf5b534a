import { describe, expect, it } from 'vitest';
import { manifest, REFUSED_AT_APPLY, REFUSED_LATER } from '../../test/support/manifests.ts';
import { parseDocuments } from './documents.ts';
import { parseManifest } from './jobs.ts';

const parse = (text: string) => parseDocuments(text, 'job.yaml').map(parseManifest);

it.each(Object.entries({ ...REFUSED_AT_APPLY, ...REFUSED_LATER }))('refuses %s', (_, [text, word]) => {
  expect(() => parse(text)).toThrow(word);
});

describe('a refusal names the line, the field and the remedy', () => {
  it.each([
    [manifest({ paralelism: 2 }), 'job.yaml:9: spec.paralelism: unknown field; did you mean "parallelism"?'],
    [manifest({ max_trials: 2 }), 'did you mean "maxTrials"?'],
    [
      manifest({ objectives: '\n    - metric: a\n      direction: maximise' }),
      /^job.yaml:11: spec.objectives\[0\].direction: .*did you mean "maximize"/,
    ],
    [REFUSED_AT_APPLY['a log range from zero'][0], 'job.yaml:6: spec.space[1] (lr): a log scale needs min > 0, got 0'],
    [REFUSED_AT_APPLY['a name that YAML reads as a boolean'][0], 'must be text, got false: quote it'],
    [
      `a: 1\n---\n${manifest()}`.replace('a: 1', '').replace('TuningJob', 'TunningJob'),
      /^job.yaml:4: kind: .*did you mean "TuningJob"/,
    ],
    [manifest({ seed: '[1' }), /^job.yaml:\d+: not valid YAML/],
    [manifest({ seed: '.nan' }), 'spec.seed: must be a number, got NaN'],
    [manifest({ seed: '&a [*a]' }), '*a has no &a before it'],
    [manifest({ seed: `${'['.repeat(200)}${']'.repeat(200)}` }), 'nested more than 100 deep'],
    [manifest().replace('kind: ', 'kind:\u00a0'), 'no-break spaces'],
    ['just words', 'must be a map'],
  ])('in case %#', (text, message) => expect(() => parse(text)).toThrow(message));
});
