/**
 * The security settings that Parzen adds to a pod where its namespace asks for them. Settings that the user has made
 * are kept.
 */
import {
  containersOf,
  isOwn,
  mapContainers,
  type PodContainer,
  type PodTemplate,
  type SecurityContext,
} from './pod-template.ts';

/**
 * The user ID of most images that do not run as root. Parzen's containers take it so that they can read the trial's
 * files.
 */
const USUAL_USER = 1000;
/** The user of the operator's image. */
const IMAGE_USER = 65_532;

/**
 * The variables that a container gets along with a user that its image does not know. Without `USER`, Python's
 * `getpass.getuser` fails, and PyTorch with it.
 */
const VARIABLES = [
  { name: 'HOME', value: '/tmp' },
  { name: 'USER', value: 'parzen' },
];

export interface Security {
  /** Parzen's containers do not ask to be root, as they otherwise do where the template names no user. */
  dropsRoot?: boolean;
  /** Every container gets what the Pod Security level `restricted` requires. */
  restricts?: boolean;
  /** The user of Parzen's containers, if the template names none. */
  ownUser?: number | undefined;
  /** The trial's containers are given a user too, if the template names none. */
  namesUser?: boolean;
  fsGroup?: number | undefined;
}

/** What to try in turn, until the namespace admits the pod. */
export const SECURITY_STEPS: Security[] = [
  {},
  { dropsRoot: true },
  { dropsRoot: true, restricts: true },
  { dropsRoot: true, restricts: true, ownUser: USUAL_USER, namesUser: true },
];

function effective({ spec }: PodTemplate, { securityContext: own }: PodContainer): SecurityContext {
  const { runAsUser, runAsNonRoot } = spec.securityContext ?? {};
  return { runAsUser: own?.runAsUser ?? runAsUser, runAsNonRoot: own?.runAsNonRoot ?? runAsNonRoot };
}

function restricted(context: SecurityContext | undefined): SecurityContext | undefined {
  // A privileged container is left as it is. The namespace refuses it anyway, and the error should name that cause.
  if (context?.privileged) return context;
  return {
    ...context,
    allowPrivilegeEscalation: context?.allowPrivilegeEscalation ?? false,
    capabilities: { ...context?.capabilities, drop: context?.capabilities?.drop ?? ['ALL'] },
  };
}

/**
 * The user for a trial whose image would run as root. Parzen's containers have the same user, so that they can share
 * the trial's files.
 */
export function addedUser({ ownUser }: Security): number {
  return ownUser ?? IMAGE_USER;
}

export function withSecurity<Pod extends PodTemplate>(pod: Pod, security: Security): Pod {
  const { dropsRoot, restricts, ownUser, namesUser, fsGroup } = security;
  const secure = (container: PodContainer): PodContainer => {
    const securityContext = restricts ? restricted(container.securityContext) : container.securityContext;
    const { runAsUser } = effective(pod, container);
    if (isOwn(container, pod)) {
      const takesOwnUser = runAsUser === undefined || (dropsRoot && securityContext?.runAsUser === 0);
      return { ...container, securityContext: { ...securityContext, ...(takesOwnUser && { runAsUser: ownUser }) } };
    }
    if (!namesUser || runAsUser !== undefined) return { ...container, securityContext };
    const { env = [] } = container;
    const missing = VARIABLES.filter(({ name }) => !env.some((variable) => variable.name === name));
    return {
      ...container,
      env: [...missing, ...env],
      securityContext: { ...securityContext, runAsUser: addedUser(security) },
    };
  };
  const secured = mapContainers(pod, secure);
  const added = {
    ...(restricts && { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } }),
    ...(fsGroup !== undefined && { fsGroup, fsGroupChangePolicy: 'OnRootMismatch' }),
  };
  if (Object.keys(added).length === 0) return secured;
  return { ...secured, spec: { ...secured.spec, securityContext: { ...added, ...pod.spec.securityContext } } };
}

/**
 * Takes a pod as the API server admitted it. Returns whether the kubelet would refuse one of Parzen's containers for
 * running as root under `runAsNonRoot`.
 */
export function hasForbiddenRoot(admitted: PodTemplate): boolean {
  return containersOf(admitted).some((container) => {
    const { runAsUser, runAsNonRoot } = effective(admitted, container);
    return isOwn(container, admitted) && runAsUser === 0 && runAsNonRoot === true;
  });
}

/**
 * Adds the user and `fsGroup` that a non-root pod needs to write its files, unless the namespace has added them. A new
 * volume belongs to root, so it needs an `fsGroup`. A pod that mounts a claim other than the job's own never gets one,
 * since the kubelet would change the group of every file on that claim.
 */
export function withFileAccess(security: Security, admitted: PodTemplate, ownClaim: string): Security {
  const users = containersOf(admitted).map((container) => effective(admitted, container));
  const hasNoUser = users.some(({ runAsUser }) => runAsUser === undefined);
  const ownUser = security.ownUser ?? (security.restricts && hasNoUser ? USUAL_USER : undefined);
  const { volumes = [], securityContext } = admitted.spec;
  const claims = volumes.flatMap(({ persistentVolumeClaim }) => persistentVolumeClaim?.claimName ?? []);
  const mountsOnlyOwnClaim = claims.join() === ownClaim;
  const isNotRoot =
    security.dropsRoot === true || users.some(({ runAsUser, runAsNonRoot }) => runAsUser ?? runAsNonRoot);
  const needsGroup = mountsOnlyOwnClaim && isNotRoot && securityContext?.fsGroup === undefined;
  const user = users.find(({ runAsUser }) => runAsUser)?.runAsUser ?? ownUser ?? IMAGE_USER;
  return { ...security, ...(ownUser !== undefined && { ownUser }), ...(needsGroup && { fsGroup: user }) };
}
