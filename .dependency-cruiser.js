/** Imports point one way. Each entry may import those of its list that come before it, and none that come after. */
const ORDERS = [
  [
    'operator/api',
    'operator/search',
    'operator/engine',
    'operator/telemetry',
    'operator/contract',
    'operator/files',
    'operator/controller',
    'client',
    'dashboard',
    'cli',
    'python/bridge',
  ],
  ['state', 'results', 'load', 'record', 'plan', 'suggest', 'write', 'act'].map((name) => `operator/engine/${name}`),
];

const CLIENTS = ['client', 'dashboard', 'cli', 'python/bridge'];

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
    never('no-io', within('operator/(api|search|engine)', 'client/display'), { dependencyTypes: ['core'] }),
    never('no-io', within('operator/(api|search|engine)', 'client/display'), { path: within('operator/kube') }),
    never('kube-knows-no-tuning', within('operator/kube'), { path: '^(operator/(?!kube/)|cli/|client/)' }),
    never('helpers-stand-alone', within('trial-runner'), { path: within('operator', ...CLIENTS) }),
    never('clients-use-the-contract', within(...CLIENTS), { path: '^operator/(controller/|[^/]+$)' }),
    never('python-uses-no-command', within('python/bridge'), { path: within('cli') }),
    never('pages-are-only-served', within('cli', 'python/bridge'), { path: '^dashboard/(?!server/)' }),
    never('pages-use-only-display', '^dashboard/(?!server/)', { path: '^(client/(?!display/)|dashboard/server/)' }),
  ],
  options: { tsPreCompilationDeps: true, exclude: 'node_modules|\\.venv|\\.test\\.ts$' },
};
