/** The container that reads `trial.metricsFile` beside a trial, and the volume through which it sees the file. */
import { posix } from 'node:path';
import { isRecord } from '../../api/json.ts';
import type { Problem } from '../../api/schema/rule.ts';
import { readingSpecOf } from '../../api/spec/reading-spec.ts';
import type { Spec } from '../../api/spec/spec.ts';
import { resolveTemplate, withMainContainer, type ResolvedTemplate } from '../../api/trial/container.ts';
import { withinTrialFolder } from '../../api/trial/metrics-file.ts';
import { resourceParts } from '../../api/trial/resource/parts.ts';
import { profileOf } from '../../api/trial/resource/presets.ts';
import { Refusal } from '../../engine/backend.ts';
import { escapeDollars } from '../../engine/plan/invocation.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { FOLDERS } from '../files.ts';
import { CONTAINERS } from '../names.ts';
import type { Mount, PodAddition } from './pod-manifest.ts';
import { filesContainer, UPLOAD_MOUNT, type Placement } from './workspace-additions.ts';

const OWN_VOLUME = 'parzen-metrics';
const STATE_MOUNT = { name: 'parzen-metrics-state', mountPath: FOLDERS.metricsState };
const REMEDY = 'have the trial write under $(TRIAL_DIR), and start the path with that';

/** The file's path in the trial's container, and the mount that it lies on. */
interface Place {
  path: string;
  mount: Mount;
  /** Whether an earlier attempt, or the upload, may have left files there. */
  mayHoldFiles?: boolean;
}

function isWithin(path: string, folder: string): boolean {
  return `${posix.resolve(path)}/`.startsWith(posix.join(folder, '/'));
}

function recordsIn(list: unknown): Record<string, unknown>[] {
  return Array.isArray(list) ? list.filter(isRecord) : [];
}

/** The place of a file outside `$(TRIAL_DIR)`, or why another container could not read it there. */
function placeOutside(file: string, hasUpload: boolean, { template, container }: ResolvedTemplate): Place | string {
  const ofUpload = hasUpload ? [UPLOAD_MOUNT] : [];
  const workingDir = typeof container.workingDir === 'string' ? container.workingDir : ofUpload[0]?.mountPath;
  if (!file.startsWith('/') && !workingDir)
    return `the image's working directory is not known, so a pod needs an absolute path, an upload or a workingDir. Or ${REMEDY}`;
  const path = posix.resolve(workingDir ?? '/', file);
  const given = recordsIn(container.volumeMounts).filter(({ mountPath }) => typeof mountPath === 'string');
  const [mount] = [...(given as unknown as Mount[]), ...ofUpload]
    .filter(({ mountPath }) => isWithin(path, mountPath))
    .sort((a, b) => b.mountPath.length - a.mountPath.length);
  if (mount === UPLOAD_MOUNT) return { path, mount, mayHoldFiles: true };
  if (mount) {
    const volume = recordsIn(template.spec?.volumes).find(({ name }) => name === mount.name);
    if (volume?.emptyDir && !('subPathExpr' in mount)) return { path, mount };
    return `other trials may write to the volume ${mount.name} too, so their values could pass for this one's: ${REMEDY}`;
  }
  const folder = file.endsWith('/') ? path : posix.dirname(path);
  if (!isWithin(workingDir ?? '/', folder)) return { path, mount: { name: OWN_VOLUME, mountPath: folder } };
  return `an empty volume would be mounted on ${folder}, and hide what the image has there: use a folder for the metrics alone, and end a folder's path with /`;
}

/**
 * Why a job's pods could not have their `metricsFile` read, although a local run could. It assumes an upload, since
 * `parzen submit` adds that to a manifest only after checking it.
 */
export function metricsFileProblemsInPods({ trial }: Spec): Problem[] {
  const file = trial.metricsFile;
  if (file === undefined || withinTrialFolder(file) !== undefined) return [];
  const templates = trial.resource
    ? resourceParts(trial).templates.map(({ value }) => withMainContainer(value, profileOf(trial).container))
    : [resolveTemplate(trial)];
  const message = templates.map((each) => placeOutside(file, true, each)).find((place) => typeof place === 'string');
  return message ? [{ path: ['spec', 'trial', 'metricsFile'], message }] : [];
}

/** `folder` is what the workspace adds for the trial's folder. Throws a `Refusal` if the file could not be read. */
export function metricsAddition(placement: Placement, { id, spec }: Launch, folder: PodAddition): PodAddition {
  const file = spec.trial.metricsFile;
  if (file === undefined) return {};
  const inFolder = withinTrialFolder(file);
  const trialFolder = folder.paths?.folder ?? FOLDERS.trials;
  const [kept] = folder.mounts ?? [];
  const place =
    inFolder === undefined
      ? placeOutside(file, spec.workspace?.upload !== undefined, placement.runsLike)
      : {
          path: trialFolder + inFolder,
          mount: kept ?? { name: OWN_VOLUME, mountPath: trialFolder },
          mayHoldFiles: kept && id.attempt > 0,
        };
  if (typeof place === 'string') throw new Refusal('InvalidPod', `trial.metricsFile: ${place}`);

  const { mount, mayHoldFiles } = place;
  const isOwn = mount.name === OWN_VOLUME;
  // Parzen's containers mount the volume elsewhere, since the trial's path could hide their own program.
  const path = escapeDollars(posix.join(FOLDERS.metrics, posix.relative(mount.mountPath, place.path)));
  const state = mayHoldFiles ? [STATE_MOUNT] : [];
  const mounts = [{ name: mount.name, subPath: mount.subPath, mountPath: FOLDERS.metrics, readOnly: true }, ...state];
  const settings = escapeDollars(JSON.stringify(readingSpecOf(spec)));
  const reader = filesContainer(placement, CONTAINERS.metrics, ['metrics', path, settings], mounts);
  return {
    ...(inFolder !== undefined && { paths: { folder: trialFolder } }),
    volumes: [...(isOwn ? [mount] : []), ...state].map(({ name }) => ({ name, emptyDir: {} })),
    mounts: isOwn ? [mount] : [],
    initContainers: [
      ...(mayHoldFiles
        ? [filesContainer(placement, CONTAINERS.earlierMetrics, ['earlier-metrics', path], mounts)]
        : []),
      { ...reader, restartPolicy: 'Always' },
    ],
  };
}
