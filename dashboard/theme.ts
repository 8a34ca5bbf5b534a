import { createContext } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Kind } from './analysis/study.ts';

const COLOURS = ['text', 'muted', 'line', 'grid', 'surface', 'best', 'strong', 'faint'] as const;
/** The colours of compared jobs, one for each job. */
export const JOB_COLOURS = ['job-0', 'job-1', 'job-2', 'job-3', 'job-4', 'job-5', 'job-6', 'job-7'] as const;
const KINDS: Kind[] = ['Succeeded', 'Infeasible', 'Pruned', 'Estimated', 'Failed', 'Running', 'Pending', 'Stopped'];

/** The style sheet's colours, for the canvas. */
export type Palette = Record<(typeof COLOURS | typeof JOB_COLOURS)[number] | Kind, string> & { font: string };

export function readPalette(): Palette {
  const style = getComputedStyle(document.documentElement);
  const colours = [...COLOURS, ...JOB_COLOURS, ...KINDS].map((name) => [
    name,
    style.getPropertyValue(`--${name.toLowerCase()}`),
  ]);
  return { ...Object.fromEntries(colours), font: style.fontFamily } as Palette;
}

/** Whether the theme is dark. The charts are drawn again when it changes. */
export const DarkContext = createContext(false);

const STORAGE_KEY = 'parzen-theme';

/** Uses the browser's storage, which a sandboxed frame does not have. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(localStorage);
  } catch {
    return undefined;
  }
}

/**
 * The light or dark theme. It follows the system's setting, unless the user has toggled it to the other one. That choice
 * is kept in the browser and not in the address, so that a shared link leaves each reader's own theme alone.
 */
export function useTheme(): { isDark: boolean; toggle: () => void } {
  const system = useMemo(() => matchMedia('(prefers-color-scheme: dark)'), []);
  const [isSystemDark, setSystemDark] = useState(system.matches);
  const [chosen, choose] = useState(() => withStorage((storage) => storage.getItem(STORAGE_KEY)));
  useEffect(() => system.addEventListener('change', ({ matches }) => setSystemDark(matches)), [system]);
  const isDark = chosen ? chosen === 'dark' : isSystemDark;
  useLayoutEffect(() => void (document.documentElement.dataset.theme = isDark ? 'dark' : 'light'), [isDark]);
  const toggle = (): void => {
    const other = isDark ? 'light' : 'dark';
    const next = isDark === isSystemDark ? other : undefined;
    withStorage((storage) => (next ? storage.setItem(STORAGE_KEY, next) : storage.removeItem(STORAGE_KEY)));
    choose(next);
  };
  return { isDark, toggle };
}
