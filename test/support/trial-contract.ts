/** A job that prints what its trial was given, which must be the same in a pod and in a process. */
import { expect } from 'vitest';
import { shellJob } from './jobs.ts';

const TEXT = `$(HOME) $$ $& "a b" 'c'; \`id\` \\n é`;
const only = (name: string, value: unknown, more = {}) => ({ name, type: 'choice', values: [value], ...more });
const SCRIPT =
  'printf "%s\\n" "$@" "$TRIAL_PARAMS" "$TRIAL_NUMBER $TRIAL_JOB ${OFF-unset} $BOTH" "$TRIAL_SEED"; echo 1 >$TRIAL_RESULT';

export const ECHO_JOB = shellJob('echo', '', {
  seed: 7,
  space: [
    { name: 'count', type: 'int', min: 70, max: 70 },
    { name: 'model.lr', type: 'float', min: 1, max: 1 },
    { name: 'mix', type: 'choice', values: [1, 0.5], weights: [1, 0] },
    only('text', TEXT),
    only('none', null),
    only('layers', [64, 32]),
    { name: 'constructor', type: 'choice', values: ['on', 'off'], weights: [1, 0] },
    only('off', 1, { when: { constructor: ['off'] } }),
  ],
  trial: {
    keepPods: 'all',
    command: ['sh', '-c', SCRIPT, 'sh', '$(params)'],
    args: ['--off=$(params.off)', '$(job.name)/$(trial.number)', '$(COUNT) $(UNKNOWN) $$(COUNT) $$(params.count)'],
    env: [
      { name: 'OFF', value: '$(params.off)' },
      { name: 'COUNT', value: '$(params.count)' },
      { name: 'BOTH', value: '$(COUNT)+$(TRIAL_NUMBER)' },
    ],
  },
});

export function expectEchoed(log: string, status) {
  const json = `{"count":70,"model.lr":1.0,"mix":1.0,"text":${JSON.stringify(TEXT)},"none":null,"layers":[64,32],"constructor":"on"}`;
  expect(log.trimEnd().split('\n')).toEqual([
    ...[
      '--count=70',
      '--model.lr=1.0',
      '--mix=1.0',
      `--text=${TEXT}`,
      '--none=null',
      '--layers=[64,32]',
      '--constructor=on',
    ],
    ...['echo/0', '70 $(UNKNOWN) $(COUNT) $(params.count)', json, '0 echo unset 70+0'],
    // Pinned, since a rerun after an upgrade must get the same seed.
    '548719394',
  ]);
  expect(status.best.params).toEqual(JSON.parse(json));
}
