/** Namespaces that other people have locked down, and what an administrator sets in the chart. */
import { randomBytes } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { parse } from 'yaml';
import { Folder } from '../local/harness.ts';
import { condition, shellJob, until } from '../support/jobs.ts';
import { blocksOf } from '../support/pages.ts';
import { batchJob, resourceJob, shellTemplate } from '../support/resources.ts';
import {
  gridJob,
  INDEX_VARIABLES,
  it,
  offerClaim,
  offerVolume,
  pythonWithParzen,
  servePackages,
  sharedPath,
  submit,
  submitting,
} from './files.ts';
import { exec, helmUpgrade, isOwnCluster, kubectl, type Namespace } from './harness.ts';

const manualFile = (name: string) =>
  blocksOf('docs/reference/shared-clusters.md').find(({ file }) => file === name).code;

/** It writes a file that only its own user can read, and reports that user. */
const PRIVATE_FILE = `import os, tempfile
os.write(tempfile.mkstemp(dir=os.environ["TRIAL_DIR"])[0], b"x")
print("loss=%d" % os.getuid())`;

const podsRule = { apiGroups: [''], apiVersions: ['v1'], resources: ['pods'], operations: ['CREATE'] };
const barePod = {
  apiVersion: 'v1',
  kind: 'Pod',
  metadata: { name: 'bare' },
  spec: { containers: [{ name: 'c', image: 'i' }] },
};
const tryBarePod = (ns: Namespace) => ns.apply(barePod, '--dry-run=server', '-o', 'json').catch(String);

/** A policy for the pods of one namespace, which goes with it. */
async function addPolicy(ns: Namespace, kind: 'Validating' | 'Mutating', spec: object) {
  const { uid } = JSON.parse(await kubectl('get', 'namespace', ns.name, '-o', 'json')).metadata;
  const metadata = { name: ns.name, ownerReferences: [{ apiVersion: 'v1', kind: 'Namespace', name: ns.name, uid }] };
  const namespaceSelector = { matchLabels: { 'kubernetes.io/metadata.name': ns.name } };
  const matchConstraints = { namespaceSelector, resourceRules: [podsRule] };
  const common = { apiVersion: 'admissionregistration.k8s.io/v1', metadata };
  await ns.apply({ ...common, kind: `${kind}AdmissionPolicy`, spec: { matchConstraints, ...spec } });
  const binding = { policyName: ns.name, ...(kind === 'Validating' && { validationActions: ['Deny'] }) };
  await ns.apply({ ...common, kind: `${kind}AdmissionPolicyBinding`, spec: binding });
}

function limitRange(ns: Namespace, ...limits: object[]) {
  return ns.apply({ apiVersion: 'v1', kind: 'LimitRange', metadata: { name: 'limits' }, spec: { limits } });
}

/** Gives the namespace Pod Security `restricted`, a quota and a LimitRange. Returns the kubeconfig of a user who may only edit it. */
async function lockDown(ns: Namespace, folder: Folder) {
  await kubectl('label', 'namespace', ns.name, 'pod-security.kubernetes.io/enforce=restricted');
  await limitRange(
    ns,
    {
      type: 'Container',
      min: { cpu: '50m', memory: '100Mi' },
      max: { cpu: '800m', memory: '1Gi' },
      default: { cpu: '400m', memory: '512Mi' },
      defaultRequest: { cpu: '100m', memory: '256Mi' },
      maxLimitRequestRatio: { cpu: '4', memory: '2' },
    },
    { type: 'PersistentVolumeClaim', max: { storage: '15Gi' } },
  );
  await ns.kubectl(
    'create',
    'quota',
    'quota',
    '--hard=limits.cpu=2,requests.cpu=1,limits.memory=4Gi,requests.memory=2Gi',
  );
  await until(() => ns.kubectl('get', 'quota', 'quota', '-o', 'jsonpath={.status.used}'));
  return join(folder.path, folder.write('.kubeconfig', await ns.editorConfig()));
}

/** A volume as a cloud's driver would leave it for a pod with an `fsGroup`, which the nodes' own folders ignore. */
async function writable<T>(ns: Namespace, offered: Promise<T>) {
  const workspace = await offered;
  chmodSync(sharedPath(ns.name), 0o777);
  return workspace;
}

const losses = ({ status }) => status.trials.map(({ metrics }) => metrics?.loss);

describe.skipIf(!isOwnCluster)('with the defaults of an administrator (needs cluster.sh, for its stock image)', () => {
  const values = new Folder();
  let stopServing: () => void;

  // The manual's values, with this cluster's own index and mirror.
  beforeAll(async () => {
    const { trialDefaults } = parse(manualFile('values.yaml'));
    const env = Object.entries({ ...INDEX_VARIABLES, PRICE: '$$5 for $(TRIAL_JOB)' }).map(([name, value]) => ({
      name,
      value,
    }));
    trialDefaults.spec.containers[0].env = env;
    const python = await pythonWithParzen();
    const version = await exec(python, ['-c', 'import sys; print(*sys.version_info[:2], sep=".", end="")']);
    const ctr = ['-a', sharedPath('../node-1/containerd.sock'), '-n', 'k8s.io', 'images', 'tag', '--force'];
    for (const name of [`mirror.test/python:${version}-slim`, 'example.com/train:1'])
      await exec('ctr', [...ctr, 'docker.io/local/python:latest', name]);
    stopServing = await servePackages();
    const enabled = { enabled: true };
    const chosen = {
      trialDefaults,
      pythonImage: 'mirror.test/python',
      networkPolicy: enabled,
      podDisruptionBudget: enabled,
    };
    const settings = [
      '--force-conflicts',
      '--server-side=true',
      '--set=image.tag=dev',
      '--set=trialResources={jobs.batch}',
      '-f',
      join(values.path, values.write('values.json', chosen)),
    ];
    await exec('helm', ['upgrade', 'parzen', 'charts/parzen', '-n', 'parzen', '--reset-values', '--wait', ...settings]);
  });
  afterAll(async () => {
    stopServing();
    values.remove();
    await helmUpgrade();
  });

  describe.concurrent('a user who may only edit a locked-down namespace runs', () => {
    it("the README's manifest, with an upload", async ({ ns, folder }) => {
      const kubeconfig = await lockDown(ns, folder);
      const manifest = blocksOf('README.md').find(({ code }) => code.includes('kind: TuningJob')).code;
      folder.write('job.yaml', manifest.replace('maxTrials: 32', 'maxTrials: 4'));
      folder.write('train.py', 'import os\nopen("out", "w")\nprint("loss=%d" % os.getuid())');
      const { code, stdout, stderr } = await folder.parzen(
        'submit',
        'job.yaml',
        '--upload',
        '.',
        '--watch',
        '--kubeconfig',
        kubeconfig,
      );
      expect(code, stdout + stderr).toBe(0);
      expect(stdout + stderr).toContain('Parzen has added those that the job leaves open');
      const job = await ns.job('mnist');
      expect(losses(job)).toEqual([1000, 1000, 1000, 1000]);
      expect(job.status.trials.filter(({ disruptions }) => disruptions)).toEqual([]);
      expect((await ns.events('mnist')).map(({ reason }) => reason)).toContain('Adjusted');
    });

    it('an image that names its own user, as that user, with kubectl alone', async ({ ns, folder }) => {
      const kubeconfig = await lockDown(ns, folder);
      const trial = { image: 'localhost/parzen:dev', command: ['node', '-p', '"loss=" + process.getuid()'] };
      await ns.apply(shellJob('job', '', { trial }), '--kubeconfig', kubeconfig);
      const job = await ns.ended('job');
      expect([losses(job), job.status.trials[0].attempt]).toEqual([[65_532], undefined]);
      expect(condition(job, 'Adjusted').reason).toBe('SecuritySettingsAdded');
    });

    it.for(['ReadWriteOnce', 'ReadWriteMany'])('a %s workspace', async (mode, { ns, folder }) => {
      const kubeconfig = await lockDown(ns, folder);
      const seen = await ns.recordPods();
      folder.write('train.py', PRIVATE_FILE);
      folder.write('data.bin', randomBytes(5e6));
      const job = gridJob(1, { workspace: await writable(ns, offerVolume(ns, mode)) });
      expect(await folder.parzen(...submitting(ns, folder, job), '--kubeconfig', kubeconfig)).toMatchObject({
        code: 0,
      });
      expect(losses(await ns.ended('job', 200))).toEqual([1000]);
      const { stdout, stderr } = await folder.parzen('download', 'job', '--kubeconfig', kubeconfig);
      expect(stdout, stderr).toBe('Saved 1 file of trial 0 in job-0.\n');
      const { spec } = [...seen.pods.values()].find(({ metadata }) => metadata.labels['parzen.dev/workspace']);
      expect(spec.securityContext.fsGroup).toBe(1000);
    });

    it('a resource', async ({ ns, folder }) => {
      const kubeconfig = await lockDown(ns, folder);
      const seen = await ns.recordPods();
      await ns.apply(resourceJob('job', batchJob(shellTemplate('echo loss=$(id -u)'))), '--kubeconfig', kubeconfig);
      expect(losses(await ns.ended('job', 150))).toEqual([1000]);
      expect([...seen.pods.values()][0].spec.tolerations).toContainEqual({ key: 'nvidia.com/gpu', operator: 'Exists' });
    });

    it('functions, with on=parzen.Cluster()', async ({ ns, folder }) => {
      const kubeconfig = await lockDown(ns, folder);
      await writable(ns, offerClaim(ns, 'ReadWriteOnce'));
      const pytest = [
        await pythonWithParzen(),
        '-m',
        'pytest',
        '-q',
        '-p',
        'no:cacheprovider',
        'test/cluster/locked-down',
      ];
      // Its report goes to stderr, which a failure shows.
      await expect(exec('env', [`KUBECONFIG=${kubeconfig}`, 'sh', '-c', '"$@" >&2', 'sh', ...pytest])).resolves.toBe(
        '',
      );
    });
  });

  it.concurrent(
    "puts the defaults under a job's own template, and leaves the job as it was written",
    async ({ ns }) => {
      const seen = await ns.recordPods();
      const template = { metadata: { labels: { 'kueue.x-k8s.io/queue-name': 'mine' } } };
      await ns.apply(shellJob('job', '[ "$PRICE" = \'$5 for job\' ] && echo loss=1', { trial: { template } }));
      const job = await ns.ended('job');
      expect([losses(job), job.spec.trial.template, condition(job, 'Adjusted')]).toEqual([[1], template, undefined]);
      const [{ metadata, spec }] = seen.pods.values();
      expect(metadata).toMatchObject({ ...template.metadata, annotations: { 'karpenter.sh/do-not-disrupt': 'true' } });
      expect([spec.securityContext, spec.containers[0].securityContext]).toEqual([{}, undefined]);
    },
  );

  it.concurrent("has a NetworkPolicy and a PodDisruptionBudget for the operator's pod", async ({ ns }) => {
    await until(
      async () =>
        (await kubectl('get', 'pdb', 'parzen', '-n', 'parzen', '-o', 'jsonpath={.status.currentHealthy}')) === '1',
    );
    const { spec } = JSON.parse(await kubectl('get', 'networkpolicy', 'parzen', '-n', 'parzen', '-o', 'json'));
    expect(spec).toMatchObject({ ingress: [{ ports: [{ port: 8080 }] }], egress: [{}] });
    const render = (...settings: string[]) =>
      exec('helm', ['template', 'charts/parzen', ...settings.map((each) => `--set=${each}`)]);
    const only = '--show-only=templates/network-policy.yaml';
    const policies = await exec('helm', [
      'template',
      'charts/parzen',
      '-n',
      ns.name,
      only,
      '--set=networkPolicy.enabled=true',
      `--set=watchNamespaces={${ns.name}}`,
    ]);
    expect(await ns.apply(`${policies}---\n${manualFile('workspaces.yaml')}`)).toMatch(
      /^(networkpolicy.* created\n){3}$/,
    );
    expect(await render()).toContain('helm.sh/hook');
    expect(await render('uninstallHook=false')).not.toContain('helm.sh/hook');
    await expect(render('pythonImage=mirror.test/python:3.12')).rejects.toThrow('pythonImage');
    await expect(render('trialDefaults.tolerations[0].key=a')).rejects.toThrow('tolerations');
  });
});

describe.concurrent("Parzen's own containers", () => {
  async function runWithWorkspace(ns: Namespace, folder: Folder, trial: object) {
    const seen = await ns.recordPods();
    folder.write('train.py', PRIVATE_FILE);
    await submit(ns, folder, gridJob(1, { workspace: await writable(ns, offerVolume(ns, 'ReadWriteOnce')), trial }));
    const job = await ns.ended('job', 200);
    const latest = (label: string) =>
      [...seen.pods.values()].findLast(({ metadata }) => metadata.labels[`parzen.dev/${label}`]);
    return { job, trialPod: latest('trial'), workspacePod: latest('workspace') };
  }

  it('keep a Guaranteed trial Guaranteed, within the most that a pod may have', async ({ ns, folder }) => {
    await limitRange(ns, { type: 'Pod', min: { cpu: '50m' }, max: { cpu: '450m', memory: '1Gi' } });
    const { job, trialPod } = await runWithWorkspace(ns, folder, {
      resources: { limits: { cpu: '300m', memory: '128Mi' } },
    });
    expect([losses(job), trialPod.status.qosClass]).toEqual([[0], 'Guaranteed']);
  });

  it.for([true, false])(
    'run as the user that a policy injects, which refuses root: %s',
    async (refusesRoot, { ns, folder }) => {
      const expression =
        'Object{spec: Object.spec{securityContext: Object.spec.securityContext{runAsUser: 100500, runAsNonRoot: true}}}';
      await addPolicy(ns, 'Mutating', {
        reinvocationPolicy: 'Never',
        mutations: [{ patchType: 'ApplyConfiguration', applyConfiguration: { expression } }],
      });
      await until(async () => (await tryBarePod(ns)).includes('100500'));
      if (refusesRoot) {
        const hasNoRoot =
          "(object.spec.containers + object.spec.?initContainers.orValue([])).all(c, c.?securityContext.?runAsUser.orValue(1) != 0 && c.name != 'c')";
        await addPolicy(ns, 'Validating', { validations: [{ expression: hasNoRoot }] });
        await until(async () => (await tryBarePod(ns)).includes('denied'));
      }
      const { job } = await runWithWorkspace(ns, folder, {});
      expect([losses(job), condition(job, 'Adjusted')]).toEqual([[100_500], undefined]);
    },
  );

  it('share the user that a root image is given, where the template says only runAsNonRoot', async ({ ns, folder }) => {
    const { job } = await runWithWorkspace(ns, folder, {
      template: { spec: { securityContext: { runAsNonRoot: true } } },
    });
    expect([losses(job), condition(job, 'Adjusted').reason]).toEqual([[65_532], 'UserAdded']);
  });

  it("give the workspace's pod the template's labels, annotations, placement and account", async ({ ns, folder }) => {
    const labels = { team: 'vision', 'kueue.x-k8s.io/queue-name': 'required' };
    const expression = `${JSON.stringify(Object.keys(labels))}.all(key, key in object.metadata.?labels.orValue({}))`;
    await addPolicy(ns, 'Validating', { validations: [{ expression }] });
    await until(async () => (await tryBarePod(ns)).includes('denied'));
    await ns.kubectl('create', 'serviceaccount', 'trainer');
    const metadata = { labels, annotations: { 'sidecar.istio.io/inject': 'false' } };
    const spec = { serviceAccountName: 'trainer', nodeSelector: { 'kubernetes.io/hostname': 'node-1' } };
    const toleration = { key: 'pool', operator: 'Exists' };
    const { job, workspacePod } = await runWithWorkspace(ns, folder, {
      template: { metadata, spec: { ...spec, tolerations: [toleration] } },
    });
    expect(losses(job)).toEqual([0]);
    expect(workspacePod).toMatchObject({ metadata, spec: { ...spec, automountServiceAccountToken: false } });
    expect(workspacePod.spec.tolerations).toContainEqual(toleration);
  });
});

it.concurrent('overrides no setting that the user has made, and names only that one', async ({ ns, folder }) => {
  await lockDown(ns, folder);
  await ns.apply(
    shellJob('job', 'echo loss=1', { trial: { template: { spec: { securityContext: { runAsUser: 0 } } } } }),
  );
  const { message } = condition(await ns.jobWhen('job', (job) => condition(job, 'Blocked')), 'Blocked');
  expect(message).toContain('runAsUser=0');
  expect(message).not.toMatch(/seccomp|capabilities/);
});

it.concurrent("caps jobs with the manual's policy", async ({ ns, onTestFinished }) => {
  const job = (name: string, spec: object) => shellJob(name, 'echo loss=1', { suspend: true, ...spec });
  await ns.apply(job('earlier', { parallelism: 64 }));
  await ns.apply(manualFile('caps.yaml'));
  onTestFinished(() => exec('kubectl', ['delete', '-f', '-'], manualFile('caps.yaml')).then(() => undefined));
  await kubectl('label', 'namespace', ns.name, 'parzen.example.com/capped=true');
  const answerTo = (spec: object) => ns.apply(job('job', spec), '--dry-run=server').catch(String);
  await until(async () => (await answerTo({ parallelism: 17 })).includes('parallelism may be 16 at most here'));
  expect(await answerTo({ maxTrials: 1001 })).toContain('maxTrials must be set here');
  expect(await answerTo({ maxTrials: undefined, timeout: '1h' })).toContain('maxTrials must be set here');
  expect(await answerTo({ workspace: { size: '1Ti' } })).toContain('workspace.size may be 100Gi');
  for (const spec of [{}, { parallelism: 16, maxTrials: 1000, workspace: { size: '100Gi' } }])
    expect(await answerTo(spec)).toContain('created');
  await expect(ns.edit('earlier', { parallelism: 65 })).rejects.toThrow('16 at most');
  await ns.edit('earlier', { suspend: false });
  expect(losses(await ns.ended('earlier'))).toEqual([1]);
});
