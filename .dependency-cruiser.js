/** Imports point one way. Each entry may import those of its list that come before it, and none that come after. */
const ORDERS = [
  [
    'operator/api',
    'operator/search',
    'operator/engine',
    'operator/telemetry',
    'operator/files',
    'operator/controller',
    'display',
    'cli',
  ],
  ['state', 'results', 'load', 'record', 'plan', 'suggest', 'write', 'act'].map((name) => `operator/engine/${name}`),
];

const within = (...folders) => `^(${folders.join('|')})/`;
const never = (name, from, to) => ({ name, severity: 'error', from: { path: from, pathNot: '\\.test\\.ts$' }, to });

export default {
  forbidden: [
    { name: 'no-circle-of-files', severity: 'error', from: {}, to: { circular: true } },
    { name: 'no-circle-of-folders', severity: 'error', scope: 'folder', from: {}, to: { circular: true } },
    ...ORDERS.flatMap((order) =>
      order.slice(0, -1).map((folder, i) => never('one-way', within(folder), { path: within(...order.slice(i + 1)) })),
    ),
    never('rules-use-no-backend', within('operator/engine/(state|results|record|plan)'), {
      path: '^operator/engine/(load/|[^/]+$)',
    }),
    never('no-io', within('operator/(api|search|engine)', 'display'), { dependencyTypes: ['core'] }),
    never('no-io', within('operator/(api|search|engine)', 'display'), { path: within('operator/kube') }),
    never('kube-knows-no-tuning', within('operator/kube'), { path: '^(operator/(?!kube/)|cli/|display/)' }),
    never('helpers-stand-alone', within('trial-runner'), { path: within('operator', 'cli', 'display') }),
    never('dashboard-and-cli-share-only-display', within('dashboard'), { path: within('cli') }),
    never('dashboard-and-cli-share-only-display', within('cli', 'display', 'operator'), { path: within('dashboard') }),
  ],
  options: { tsPreCompilationDeps: true, exclude: 'node_modules|\\.venv|\\.test\\.ts$' },
};
