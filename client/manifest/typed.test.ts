/** Manifests as people type them. */
import { describe, expect, it } from 'vitest';
import { valueJson } from '../../operator/api/space/values.ts';
import { manifest } from '../../test/support/manifests.ts';
import { parseDocuments } from './documents.ts';
import { keepingStoredTypes, parseManifest } from './jobs.ts';

const parse = (text: string) => parseManifest(parseDocuments(text, 'job.yaml')[0]);
const choice = (values: string, more = {}) =>
  manifest({ space: `[{ name: x, type: choice, values: ${values} }]`, ...more });
const command = (words: string, more = '') => manifest({ trial: `{ command: ${words}${more} }` });

describe('a refusal names the line and the remedy', () => {
  it.each([
    [
      manifest({ objectives: '[{ metric: acc, direction:maximize }]' }),
      /^job.yaml:9: .*space is missing.*direction: maximize$/,
    ],
    [manifest({ space: '[{ name: x, type: float, min: 1, max: 2, log:true }]' }), /^job.yaml:6: .*write log: true$/],
    [manifest({ space: '[{ name: x, type: float, min: 1, max: 2, log=true }]' }), 'write log: true'],
    [manifest({ space: '[{ name: x, type: float, min: 1, max: 2, log }]' }), 'write log: VALUE'],
    [manifest({ objectives: '\n    - metric:acc' }), 'a space is missing'],
    [manifest().replace('maxTrials: 1', 'maxTrials:1'), /^job.yaml:7: .*write maxTrials: 1$/],
    [command("[a, '--x=${params.x}']"), /^job.yaml:8: .*write \$\(params.x\)$/],
    [command('[a, --x=${params.x}]'), 'write $(params.x)'],
    [command("[a, '{{x}}']"), 'write $(params.x)'],
    [command('[a, {{x}}]'), 'write $(params.NAME)'],
    [command("[a, '${trialParameters.x}']"), 'write $(params.x)'],
    [command('[a, $(x)]'), 'write $(params.x)'],
    [command('[a]', ", env: [{ name: X, value: '{{ params.x }}' }]"), 'write $(params.x)'],
    [command('python train.py'), 'write ["python","train.py"]'],
    [choice('[(64, 32), (128,)]'), /^job.yaml:6: .*\[64, 32\]/],
    [choice('[range(1, 5)]'), 'list the values themselves'],
    [choice('[n, s, m]'), "quote it, as 'n'"],
    [choice('[1, 2], floats: [3]'), 'floats lists 3'],
    [choice('[sqrt]', { initialTrials: '[{ params: { x: 1.0 } }]' }), 'would reach the trial as the int 1'],
    [choice('[16, 32]', { initialTrials: '[{ params: { x: "32" } }]' }), '"32" is text'],
    [command('[a]', ', config: { a: 1 }'), 'add $(trial.config)'],
    [
      manifest({
        space: '[{ name: a.b, type: int, min: 0, max: 1 }]',
        trial: '{ command: [$(trial.config)], config: { a: 1 } }',
      }),
      'not a map',
    ],
  ])('in case %#', (text, message) => expect(() => parse(text)).toThrow(message));
});

describe('a warning names the line and the remedy', () => {
  it.each([
    [`${manifest()}  maxTrials: 5\n`, /^warning: job.yaml:9: spec.maxTrials: is given on line 7 and again on line 9/],
    [manifest({ objectives: '[{ direction:minimize }]' }), 'a space is missing'],
    [choice('[None, 3]'), 'write null'],
    [choice('\n      ["(", (64)]').replace('(64)', '010'), 'as the number 8'],
    [choice('[no, steps]'), "quote it, as 'no'"],
    [choice('[1, 10**-3]'), 'write the number out'],
    [choice('[2, 0.1]'), 'add floats: [0.1]'],
    [choice('[true, false]', { trial: '{ command: [a, $(params)] }' }), '--x=false, which store_true refuses'],
    [choice('[a, null]', { trial: '{ command: [a, $(params)] }' }), 'set trial.flagStyle'],
    [choice('[[1, 2]]', { trial: '{ command: [a, $(params)] }' }), '--x=[1,2]'],
    [command("[sh, -c, 'train --x ${params.x}']"), 'write $(params.x)'],
    [command('[python train.py]'), '["python","train.py"]'],
  ])('in case %#', (text, message) =>
    expect(parse(text).warnings).toEqual([
      expect.stringMatching(typeof message === 'string' ? RegExp(message.replace(/\W/g, '\\$&')) : message),
    ]),
  );
});

it.each([
  choice("['None', 'n', '(64', '32)', none, 'no']"),
  choice('[0, 0.5, 1.0]'),
  choice('[2, 0.1], floats: [0.1]'),
  choice('[0.5, 0.8]', { initialTrials: '[{ params: { x: 1.0 } }]' }),
  choice('[true, false]', { trial: '{ command: [a, $(params)], flagStyle: plain }' }),
  command("[a, $(x), '${x}', '$${params.x}', '{{other}}']", ', env: [{ name: x, value: $(params.x) }]'),
  manifest({ space: '[&a { name: x, type: int, min: 0, max: 1 }, { <<: *a, name: z }]' }),
])('says nothing of sound manifest %#', (text) => expect(parse(text).warnings).toEqual([]));

it.each([
  ['[sqrt, 1.0]', ['"sqrt"', '1.0']],
  ['[1.0, 2]', ['1.0', '2']],
  ['[1e3, 1e4]', ['1000', '10000']],
  ['[2, 0.1]', ['2.0', '0.1']],
  ['[2, 0.1, 1], floats: [0.1, 1]', ['2', '0.1', '1.0']],
  ['[[1.0, 2], { a: 3.0 }, 4, 0.5]', ['[1.0,2]', '{"a":3.0}', '4.0', '0.5']],
  ['[1e-8, [1e-8]]', ['1.0e-8', '[1.0e-8]']],
])('passes %s as %j', (values, expected) => {
  const [parameter] = parse(choice(values)).spec.space;
  expect(parameter.values.map((value) => valueJson(parameter, value))).toEqual(expected);
});

it('lets a job that began without its floats go on', () => {
  const stored = { spec: parse(choice('[sqrt, 1]')).spec };
  expect(keepingStoredTypes(parse(choice('[sqrt, 1.0]')), stored).spec).toEqual(stored.spec);
});
