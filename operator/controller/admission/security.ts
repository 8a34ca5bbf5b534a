/** The security settings that Parzen adds to a pod where its namespace asks for them. It changes none that the user has set. */
import {
  containersOf,
  isOwn,
  mapContainers,
  type PodContainer,
  type PodTemplate,
  type SecurityContext,
} from './pod-template.ts';

/** Most images that have a user of their own have this one, and Parzen's containers must be able to read that user's files. */
const USUAL_USER = 1000;
/** The user of the operator's image. */
const IMAGE_USER = 65_532;

/** For a user that the image does not know. Without `USER`, Python's `getpass.getuser` fails, and PyTorch with it. */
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
  // A privileged container is refused anyway, and the refusal should name that.
  if (context?.privileged) return context;
  return {
    ...context,
    allowPrivilegeEscalation: context?.allowPrivilegeEscalation ?? false,
    capabilities: { ...context?.capabilities, drop: context?.capabilities?.drop ?? ['ALL'] },
  };
}

/** The user for a trial whose image would run as root. It is that of Parzen's containers, so that they share its files. */
export function addedUser({ ownUser }: Security): number {
  return ownUser ?? IMAGE_USER;
}

export function withSecurity<Pod extends PodTemplate>(pod: Pod, security: Security): Pod {
  const { dropsRoot, restricts, ownUser, namesUser, fsGroup } = security;
  const secure = (container: PodContainer): PodContainer => {
    const securityContext = restricts ? restricted(container.securityContext) : container.securityContext;
    const { runAsUser } = effective(pod, container);
    if (isOwn(container, pod)) {
      const isOpen = runAsUser === undefined || (dropsRoot && securityContext?.runAsUser === 0);
      return { ...container, securityContext: { ...securityContext, ...(isOpen && { runAsUser: ownUser }) } };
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

/** For a pod as it was admitted: whether the kubelet would refuse a container of Parzen's, as root where root is forbidden. */
export function hasForbiddenRoot(admitted: PodTemplate): boolean {
  return containersOf(admitted).some((container) => {
    const { runAsUser, runAsNonRoot } = effective(admitted, container);
    return isOwn(container, admitted) && runAsUser === 0 && runAsNonRoot === true;
  });
}

/**
 * Adds what a pod that is not root needs for its files, unless the namespace has added that itself. A new volume belongs to
 * root, so it needs a group. A pod with someone else's claim never gets one, since the kubelet would change the group of all its files.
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
