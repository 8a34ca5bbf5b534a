/** The deployed dashboard in a real browser, as viewers with different rights see it. */
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { JOBS } from '../../operator/contract/names.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import { launchChromium } from '../browser/harness.ts';
import { condition, shellJob, until } from '../support/jobs.ts';
import { enableDashboard, Ingress, issuedAgo, tokenFor } from './deployed-dashboard.ts';
import { offerVolume } from './files.ts';
import { api, isOwnCluster, kubectl, Namespace } from './harness.ts';

const GIF = 'R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7';
const SCRIPT = `<script>document.documentElement.id = "ran"</script>`;
const WRITES_FILES = `echo "hello from trial $TRIAL_NUMBER"; echo loss=$TRIAL_NUMBER; cd $TRIAL_DIR
  echo ${GIF} | base64 -d >dot.gif; echo weights >model.bin; echo '${SCRIPT}' >page.html
  echo '<svg xmlns="http://www.w3.org/2000/svg">${SCRIPT}</svg>' >plot.svg`;

const red = new Namespace();
const blue = new Namespace();
const tokens = {};
let browser, ingress;

/** A suspended job whose only trial is in an archive. */
async function applyArchivedJob(ns, name: string) {
  await ns.apply(shellJob(name, '', { suspend: true, maxTrials: 2 }));
  const job = await ns.jobWhen(name, ({ status }) => status.phase === 'Suspended');
  const createTime = job.metadata.creationTimestamp;
  const trials = [{ number: 0, state: 'Succeeded', params: { x: 0.5 }, metrics: { loss: 7 }, createTime }];
  const metadata = { name: `${job.metadata.uid}-0` };
  await ns.apply({ apiVersion: job.apiVersion, kind: 'TrialArchive', metadata, trials });
  const status = { ...job.status, archives: 1, counts: { ...job.status.counts, succeeded: 1 } };
  await api.send({ method: 'PUT', path: pathOf(JOBS, ns.name, name, 'status'), body: { ...job, status } });
}

/** `open` gives a page in a browser profile of its own. A script error or a breach of its policy fails the test. */
const it = test.extend({
  // eslint-disable-next-line no-empty-pattern -- vitest reads a fixture's dependencies from this pattern
  open: async ({}, use) => {
    const contexts = [];
    const faults = [];
    await use(async (path: string, token?: string) => {
      const context = await browser.newContext();
      contexts.push(context);
      context.setDefaultTimeout(60_000);
      const page = await context.newPage();
      page.on('pageerror', (error) => faults.push(error.message));
      page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
      await page.goto(ingress.address + path);
      if (token) await signIn(page, token);
      return page;
    });
    await Promise.all(contexts.map((context) => context.close()));
    expect(faults).toEqual([]);
  },
});

async function signIn(page, token: string) {
  await page.getByLabel('Token').fill(token);
  await page.getByRole('button', { name: 'Sign in' }).click();
}

async function listedJobs(page) {
  await page.locator('table.jobs').waitFor();
  return (await page.locator('table.jobs a').allTextContents()).sort();
}

async function showNamespace(page, name: string) {
  await page.getByLabel('Namespace').fill(name);
  await page.keyboard.press('Enter');
  await page.waitForURL(new RegExp(`namespace=${name}`));
}

/** Opens the best trial from its job's page, and returns its dialog. */
async function openBest(page) {
  await page
    .getByRole('region', { name: 'Best parameters' })
    .getByRole('button', { name: /trial 0/i })
    .click();
  return page.getByRole('dialog', { name: /Trial 0/ });
}

async function ask(path: string, token?: string, init = {}) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`${ingress.address}/kept/api/${path}`, { headers, ...init });
  return { code: response.status, body: await response.text(), cookie: response.headers.get('set-cookie') };
}

describe.skipIf(!isOwnCluster)("the deployed dashboard, which needs cluster.sh's disks and key", () => {
  beforeAll(async () => {
    const enabling = enableDashboard(true);
    await Promise.all([red.create(), blue.create()]);
    const gated = { template: { spec: { schedulingGates: [{ name: 'example.com/queue' }] } } };
    await red.apply(
      shellJob('tuned', WRITES_FILES, { maxTrials: 2, workspace: await offerVolume(red, 'ReadWriteOnce') }),
    );
    await blue.apply(shellJob('queued', '', { trial: gated }));
    await blue.apply(shellJob('blocked', '', { trial: { image: 'local/absent:latest' } }));
    await applyArchivedJob(red, 'archived');
    tokens.red = await tokenFor(red, 'editor', '--clusterrole=edit');
    tokens.blue = await tokenFor(blue, 'editor', '--clusterrole=edit');
    tokens.view = await tokenFor(red, 'viewer', '--clusterrole=view');
    tokens.everywhere = await tokenFor(blue, 'everywhere');
    const account = `--serviceaccount=${blue.name}:everywhere`;
    await kubectl('create', 'clusterrolebinding', blue.name, '--clusterrole=view', account);
    await enabling;
    [browser, ingress] = await Promise.all([launchChromium(), new Ingress().start(), red.ended('tuned', 180)]);
  });

  afterAll(async () => {
    await browser?.close();
    ingress?.stop();
    await kubectl('delete', 'clusterrolebinding', blue.name, '--ignore-not-found');
    await Promise.all([red.delete(), blue.delete(), enableDashboard(false)]);
  });

  it('runs restricted, with no token and no right of its own, and matches no selector of the operator', async () => {
    const podsOf = async (name: string) =>
      JSON.parse(await kubectl('-n', 'parzen', 'get', 'pods', '-l', `app.kubernetes.io/name=${name}`, '-o', 'json'))
        .items;
    const [{ metadata, spec }] = await podsOf('parzen-dashboard');
    expect(await kubectl('get', 'namespace', 'parzen', '--show-labels')).toContain('enforce=restricted');
    expect(spec.volumes).toEqual([{ name: 'cluster-ca', configMap: expect.anything() }]);
    expect((await podsOf('parzen')).map((pod) => pod.metadata.name)).not.toContain(metadata.name);
    const rightsOf = (name: string) =>
      kubectl('-n', 'parzen', 'auth', 'can-i', '--list', `--as=system:serviceaccount:parzen:${name}`);
    expect(await rightsOf(spec.serviceAccountName)).toBe(await rightsOf('nobody'));
  });

  it('shows nothing without a token, and says what is wrong with a bad one', async ({ open }) => {
    const job = `jobs/${red.name}/tuned`;
    for (const path of ['jobs', job, `${job}/logs/0`, `${job}/files/0`, `${job}/files/0/dot.gif`])
      for (const token of [undefined, issuedAgo(tokens.red, 2)]) expect((await ask(path, token)).code).toBe(401);
    // The same token, signed in the same way but not yet expired, is accepted.
    expect((await ask(job, issuedAgo(tokens.red, 0))).code).toBe(200);
    const page = await open(`/kept/#/${red.name}/tuned`, 'token: abc');
    await page.getByText('That is not a token').waitFor();
    await signIn(page, issuedAgo(tokens.red, 2));
    await page.getByText('The cluster does not accept this token').waitFor();
    expect([await page.context().cookies(), await page.getByText('tuned').count()]).toEqual([[], 0]);
  });

  it('shows two users their own namespaces alone, under a prefix that is kept or stripped', async ({ open }) => {
    const first = await open('/kept', tokens.red);
    const second = await open('/stripped', tokens.blue);
    expect([await listedJobs(first), await listedJobs(second)]).toEqual([
      ['archived', 'tuned'],
      ['blocked', 'queued'],
    ]);
    expect(second.url()).toContain(`/stripped/?namespace=${blue.name}`);
    expect(await second.context().cookies()).toMatchObject([
      { path: '/stripped/api', httpOnly: true, sameSite: 'Strict', expires: -1 },
    ]);
    await showNamespace(second, red.name);
    await second.getByText(`cannot list resource "tuningjobs"`).waitFor();
    for (const path of ['', '/logs/0', '/files/0', '/files/0/dot.gif'])
      expect((await ask(`jobs/${red.name}/tuned${path}`, tokens.blue)).code).toBe(403);

    await first.getByRole('button', { name: 'Sign out' }).click();
    await first.getByRole('dialog', { name: 'Sign in' }).waitFor();
    expect([await first.context().cookies(), await first.getByText('tuned').count()]).toEqual([[], 0]);
  });

  it('lists several namespaces to a user who may see them, and says why jobs wait', async ({ open }) => {
    await blue.jobWhen('queued', (job) => condition(job, 'Queued'));
    await blue.jobWhen('blocked', (job) => condition(job, 'Blocked'));
    const page = await open('/kept/', tokens.everywhere);
    const row = (ns, name: string) => page.getByRole('row').filter({ hasText: ns.name }).filter({ hasText: name });
    await row(red, 'tuned').waitFor();
    expect(await row(blue, 'queued').textContent()).toContain('Queued');
    expect(await row(blue, 'blocked').textContent()).toMatch(/Blocked.*ImagePullFailed/);
    expect(await page.locator(`datalist option[value=${red.name}]`).count()).toBe(1);

    await showNamespace(page, blue.name);
    expect(await listedJobs(page)).toEqual(['blocked', 'queued']);
    await page.getByRole('link', { name: 'queued' }).click();
    await page.getByText('Waiting to start trial 0: behind the scheduling gate example.com/queue').waitFor();
    await page.getByRole('link', { name: 'Jobs' }).click();
    expect(await listedJobs(page)).toEqual(['blocked', 'queued']);
    await page.getByRole('link', { name: 'blocked' }).click();
    await page.getByText(/Cannot start trial 0: .*local\/absent/).waitFor();
  });

  it("shows the best trial's log and its workspace's files, none of which can run", async ({ open }) => {
    const page = await open(`/stripped/#/${red.name}/tuned`, tokens.red);
    const trial = await openBest(page);
    expect(await trial.getByRole('log').textContent()).toContain('hello from trial 0');
    await trial.getByRole('button', { name: 'Show files' }).click();
    await trial.locator('img[src*="dot.gif"]').scrollIntoViewIfNeeded();
    await until(() => trial.locator('img[src*="dot.gif"]').evaluate((image) => image.naturalWidth === 1));
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      trial.locator('a[download][href*="model.bin"]').first().click(),
    ]);
    expect(await text(await download.createReadStream())).toBe('weights\n');

    for (const file of ['page.html', 'plot.svg']) {
      const tab = await page.context().newPage();
      const answered = tab.waitForResponse(new RegExp(file));
      // A file that is only downloaded ends the navigation with an error.
      await tab.goto(`${ingress.address}/stripped/api/jobs/${red.name}/tuned/files/0/${file}`).catch(() => undefined);
      const response = await answered;
      expect([response.status(), response.headers()['content-security-policy']]).toEqual([
        200,
        expect.stringMatching(/^sandbox;/),
      ]);
      expect(await tab.locator('#ran').count()).toBe(0);
    }
  });

  it('shows a user with the view role the log, and says why it has no files for them', async ({ open }) => {
    const trial = await openBest(await open(`/kept/#/${red.name}/tuned`, tokens.view));
    expect(await trial.getByRole('log').textContent()).toContain('hello from trial 0');
    await trial.getByRole('button', { name: 'Show files' }).click();
    await trial.getByText(/a workspace's files travel by pods\/exec.*Ask for the edit role/).waitFor();
    expect((await ask(`jobs/${red.name}/tuned/files/0/dot.gif`, tokens.view)).body).toContain('no permission');
  });

  it('says that a token has expired, and goes on in the same place with a new one', async ({ open }) => {
    const page = await open(`/kept/#/${red.name}/tuned`, tokens.view);
    await page.getByRole('searchbox').fill('loss<1');
    const trial = await openBest(page);
    await trial.getByRole('log').waitFor();
    const [cookie] = await page.context().cookies();
    await page.context().addCookies([{ ...cookie, value: issuedAgo(tokens.view, 2) }]);
    await page.getByText('The cluster no longer accepts your token').waitFor();
    await signIn(page, tokens.view);
    await page.locator('dialog.sign-in').waitFor({ state: 'detached' });
    await page.getByText('out of date').first().waitFor({ state: 'detached' });
    expect([await trial.isVisible(), await page.getByRole('searchbox').inputValue()]).toEqual([true, 'loss<1']);
  });

  it("takes a proxy's token, and waits in place when that or the proxy's session ends", async ({ open }) => {
    ingress.token = tokens.red;
    const page = await open('/login/');
    expect(await listedJobs(page)).toEqual(['archived', 'tuned']);
    expect(await page.locator('.viewer').textContent()).toBe(`${red.name}:editor`);
    ingress.token = issuedAgo(tokens.red, 2);
    await page.getByText('does not accept the token that the proxy passes on').waitFor();
    ingress.token = undefined;
    await page.getByText('Your session with the proxy in front of this dashboard has ended').waitFor();
    ingress.token = tokens.blue;
    await page.getByText(`:editor" cannot list resource`).waitFor();
    expect(await page.getByText('tuned').count()).toBe(0);
  });

  it('gives cached trials only to those who may read the archives now, whoever else has read them', async () => {
    const path = `jobs/${red.name}/archived`;
    const allow = (resources: string) =>
      red.apply({
        apiVersion: 'rbac.authorization.k8s.io/v1',
        kind: 'Role',
        metadata: { name: 'narrow' },
        rules: [{ apiGroups: ['parzen.dev'], resources: resources.split(','), verbs: ['get'] }],
      });
    const token = (tokens.narrow = await tokenFor(red, 'narrow', '--role=narrow'));
    /** What the dashboard answers as soon as the API server has taken in a change of the role. */
    const answerWith = async (resources: string) => {
      await allow(resources);
      const as = `--as=system:serviceaccount:${red.name}:narrow`;
      await until(async () => {
        const rights = await red.kubectl('auth', 'can-i', '--list', as);
        return ['tuningjobs', 'trialarchives'].every((each) => rights.includes(each) === resources.includes(each));
      });
      return ask(path, token);
    };
    const whole = { code: 200, body: expect.stringContaining('"trials":[{') };
    const refused = (resource: string) => ({ code: 403, body: expect.stringContaining(`resource "${resource}"`) });
    expect(await ask(path, tokens.red)).toMatchObject(whole);
    expect(await answerWith('tuningjobs,trialarchives')).toMatchObject(whole);
    expect(await answerWith('tuningjobs')).toMatchObject(refused('trialarchives'));
    expect(await answerWith('trialarchives')).toMatchObject(refused('tuningjobs'));
  });

  it("lets no other site sign a viewer in or ask for data, and has logged nobody's token", async () => {
    const fromElsewhere = { headers: { 'sec-fetch-site': 'same-site', authorization: `Bearer ${tokens.red}` } };
    expect((await ask('jobs', undefined, fromElsewhere)).code).toBe(403);
    for (const method of ['POST', 'OPTIONS'])
      expect(await ask('session', undefined, { method, body: tokens.red })).toMatchObject({ code: 405, cookie: null });
    const log = await kubectl('-n', 'parzen', 'logs', 'deployment/parzen-dashboard');
    expect(log).toContain('serving the dashboard');
    for (const token of Object.values(tokens)) expect(log).not.toContain(token.split('.')[2]);
  });
});
