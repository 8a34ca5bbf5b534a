import { createContext } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Kind } from './analysis/study.ts';

const COLOURS = ['text', 'muted', 'line', 'grid', 'surface', 'best', 'strong', 'faint'] as const;
/** The colours of compared jobs, one for each job. */
export const JOB_COLOURS = ['job-0', 'job-1', 'job-2', 'job-3', 'job-4', 'job-5', 'job-6', 'job-7'] as const;
const KINDS: Kind[] = ['Succeeded', 'Infeasible', 'Pruned', 'Failed', 'Running', 'Pending', 'Stopped'];

/** The style sheet's colours, for the canvas. */
export type Palette = Record<(typeof COLOURS | typeof JOB_COLOURS)[number] | Kind, string> & { font: string };

function readPalette(): Palette {
  const style = getComputedStyle(document.documentElement);
  const colours = [...COLOURS, ...JOB_COLOURS, ...KINDS].map((name) => [
    name,
    style.getPropertyValue(`--${name.toLowerCase()}`),
  ]);
  return { ...Object.fromEntries(colours), font: style.fontFamily } as Palette;
}

export const PaletteContext = createContext(readPalette());

/** The light or dark theme, which follows the system's setting and can be toggled. */
export function useTheme(): { isDark: boolean; palette: Palette; toggle: () => void } {
  const system = useMemo(() => matchMedia('(prefers-color-scheme: dark)'), []);
  const [isDark, setDark] = useState(system.matches);
  useEffect(() => system.addEventListener('change', ({ matches }) => setDark(matches)), [system]);
  const palette = useMemo(() => {
    document.documentElement.dataset.theme = isDark ? 'dark' : 'light';
    return readPalette();
  }, [isDark]);
  return { isDark, palette, toggle: () => setDark(!isDark) };
}
