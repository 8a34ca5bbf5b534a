/**
 * Finds out by dry runs what a pod needs for its namespace to admit it. A namespace's rules cannot be read, only tried.
 */
import { sameJson } from '../../api/json.ts';
import { namePrefix, ownClaimName, ownedBy, type JobRef } from '../../contract/names.ts';
import { QUOTA_EXCEEDED, Refusal } from '../../engine/backend.ts';
import type { Cluster, NamespaceLimits } from '../cluster/cluster.ts';
import { ADMISSION_DENIED, refusalOrThrow } from '../cluster/refusal.ts';
import { hasOwnContainers, type PodTemplate } from './pod-template.ts';
import { hasForbiddenRoot, SECURITY_STEPS, withFileAccess, withSecurity, type Security } from './security.ts';
import { withFittedSizes } from './sizes.ts';

export const NO_LIMITS: NamespaceLimits = { items: [], quotas: [] };

export interface Needs {
  security: Security;
  limits: NamespaceLimits;
  /**
   * Whether a dry run passed with these settings. If none did, the real request is made anyway, and its error is shown
   * to the user.
   */
  isAdmitted: boolean;
}

/**
 * Whether a dry run shows that the pod's settings are acceptable. Quotas are checked last, so a pod that a quota
 * refuses has passed every other rule.
 */
function passes(answer: PodTemplate | Refusal): boolean {
  return answer instanceof Refusal ? answer.reason === QUOTA_EXCEEDED : !hasForbiddenRoot(answer);
}

export async function findNeeds(cluster: Cluster, job: JobRef, written: PodTemplate): Promise<Needs> {
  const limits = hasOwnContainers(written) ? await cluster.getLimits(job.namespace) : NO_LIMITS;
  const pod = withFittedSizes(written, limits);
  const { labels, annotations } = pod.metadata;
  const metadata = {
    generateName: `${namePrefix(job)}-`,
    ownerReferences: ownedBy(job).ownerReferences,
    labels,
    annotations,
  };

  async function tryWith(security: Security): Promise<PodTemplate | Refusal> {
    const { spec } = withSecurity(pod, security);
    try {
      return (await cluster.dryRunPod(job.namespace, { metadata, spec })) as PodTemplate;
    } catch (error) {
      return refusalOrThrow(error);
    }
  }

  let isRestricted = false;
  for (const step of SECURITY_STEPS) {
    if (step.dropsRoot && !step.restricts && !hasOwnContainers(pod)) continue;
    const answer = await tryWith(step);
    if (passes(answer)) {
      const admitted = answer instanceof Refusal ? withSecurity(pod, step) : answer;
      const fuller = withFileAccess(step, admitted, ownClaimName(job));
      const security = sameJson(fuller, step) || passes(await tryWith(fuller)) ? fuller : step;
      return { security, limits, isAdmitted: !(answer instanceof Refusal) };
    }
    if (answer instanceof Refusal && answer.reason !== ADMISSION_DENIED) break;
    isRestricted ||= answer instanceof Refusal && answer.message.includes('violates PodSecurity "restricted');
  }
  // No dry run passed. A `restricted` namespace still gets the settings that Parzen can add, so that its error names
  // only what the user must change.
  const strict = { dropsRoot: true, restricts: true };
  const security = isRestricted ? withFileAccess(strict, withSecurity(pod, strict), ownClaimName(job)) : {};
  return { security, limits, isAdmitted: false };
}
