import { LIMITS } from '../limits.ts';
import { brokenRules, type FieldPath, type Problem, type Rule } from '../schema/rule.ts';
import type { WarmStartEntry } from '../spec/spec.ts';

const WORD = '[A-Za-z0-9]([-\\w.]{0,61}[A-Za-z0-9])?';
const LABEL = {
  key: new RegExp(`^([a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?/)?${WORD}$`),
  value: new RegExp(`^(${WORD})?$`),
};

export const warmStartRules: Rule<WarmStartEntry>[] = [
  {
    cel: 'has(self.name) != has(self.matchLabels)',
    holds: ({ name, matchLabels }) => (name === undefined) !== (matchLabels === undefined),
    message: 'set either name or matchLabels',
  },
  {
    cel: '!has(self.matchLabels) || self.matchLabels.size() > 0',
    holds: ({ matchLabels }) => !matchLabels || Object.keys(matchLabels).length > 0,
    message: 'matchLabels needs a label',
  },
  {
    cel: '!has(self.latest) || has(self.matchLabels)',
    holds: ({ latest, matchLabels }) => latest === undefined || matchLabels !== undefined,
    message: 'latest goes with matchLabels',
  },
];

function labelProblems({ matchLabels = {} }: WarmStartEntry, path: FieldPath): Problem[] {
  const message =
    'is no Kubernetes label: use up to 63 letters, digits, "-", "_" and ".", with a letter or digit at each end';
  return Object.entries(matchLabels)
    .filter(([key, value]) => !LABEL.key.test(key) || !LABEL.value.test(value))
    .map(([key]) => ({ path: [...path, 'matchLabels', key], message }));
}

export function warmStartProblems(entries: WarmStartEntry[], path: FieldPath): Problem[] {
  const jobs = entries.reduce((sum, { latest = 1 }) => sum + latest, 0);
  const message = `asks for ${jobs} jobs, and the limit is ${LIMITS.warmStarts}: lower latest`;
  return [
    ...entries.flatMap((entry, i) => [
      ...brokenRules(warmStartRules, entry, [...path, i]),
      ...labelProblems(entry, [...path, i]),
    ]),
    ...(jobs > LIMITS.warmStarts ? [{ path, message }] : []),
  ];
}
