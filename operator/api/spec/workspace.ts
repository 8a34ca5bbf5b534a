/** `spec.workspace`: where a job's files are. */
import { z } from 'zod';
import { LIMITS } from '../limits.ts';
import { objectName } from '../schema/fields.ts';
import type { Rule } from '../schema/rule.ts';

export const DEFAULT_WORKSPACE_GIB = 10;

const uploadSchema = z.strictObject({
  id: z
    .string()
    .max(16)
    .regex(/^[0-9a-f]+$/, 'must be the id that parzen submit --upload gave it')
    .describe('A digest of its content.'),
  secrets: z
    .int()
    .min(1)
    .max(LIMITS.uploadSecrets)
    .optional()
    .describe('How many Secrets hold it, if it is not on the volume.'),
});

export const workspaceSchema = z.strictObject({
  claimName: z
    .string()
    .min(1)
    .max(253)
    .optional()
    .describe('An existing PersistentVolumeClaim. Without it, the job gets one of its own, which is deleted with it.'),
  size: z
    .string()
    .max(32)
    .regex(/^[0-9]+(\.[0-9]+)?[MGTP]i?$/, 'must be a size such as 500Mi or 20Gi')
    .optional()
    .describe(`The size of the job's own claim, by default ${DEFAULT_WORKSPACE_GIB}Gi. Cannot be changed.`),
  storageClassName: objectName.optional().describe("That claim's class, if not the default one. Cannot be changed."),
  accessMode: z
    .enum(['ReadWriteOnce', 'ReadWriteMany'])
    .optional()
    .describe("That claim's mode, by default ReadWriteOnce, which every class offers. Cannot be changed."),
  keep: z
    .int()
    .min(1)
    .max(LIMITS.keptFolders)
    .optional()
    .describe("Keeps the folders of only this many of the best trials, and the refit's."),
  upload: uploadSchema.optional().describe('The files that trials start in. `parzen submit --upload` sets this.'),
});

export type Workspace = z.output<typeof workspaceSchema>;
export type Upload = z.output<typeof uploadSchema>;

/** The fields that describe the job's own claim. */
export const OWN_CLAIM_FIELDS = ['size', 'storageClassName', 'accessMode'] as const;

export const workspaceRules: Rule<Workspace>[] = [
  {
    cel: `!has(self.claimName) || !(${OWN_CLAIM_FIELDS.map((field) => `has(self.${field})`).join(' || ')})`,
    holds: (workspace) => !workspace.claimName || OWN_CLAIM_FIELDS.every((field) => !workspace[field]),
    message: 'give either claimName, or the size, storageClassName and accessMode of a new claim',
    details: { code: 'TwoClaims' },
  },
];

/** A workspace has a volume, unless all that it holds is an upload in Secrets. */
export function hasVolume(workspace: Workspace | undefined): workspace is Workspace {
  if (!workspace) return false;
  const { upload, ...settings } = workspace;
  return !upload?.secrets || Object.values<unknown>(settings).some((value) => value !== undefined);
}

/** What a trial's folder holds. */
export interface FileListing {
  files: { path: string; bytes: number }[];
  /** How many files the folder holds beyond those listed. */
  unlisted: number;
}
