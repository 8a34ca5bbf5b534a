const UNIT_SECONDS: Record<string, number> = { d: 86_400, h: 3600, m: 60, s: 1, ms: 0.001 };

export const DURATION_PATTERN = /^(([0-9]+(\.[0-9]+)?(d|h|ms|m|s))+|[0-9]+)$/;

/** Seconds in `90s`, `1h30m`, `2d` or a number of seconds; NaN for anything else. */
export function durationSeconds(duration: string | number): number {
  if (typeof duration === 'number') return duration;
  if (!DURATION_PATTERN.test(duration)) return NaN;
  let seconds = 0;
  for (const [, amount, unit = 's'] of duration.matchAll(/([0-9.]+)(d|h|ms|m|s)?/g)) {
    seconds += Number(amount) * (UNIT_SECONDS[unit] ?? NaN);
  }
  return seconds;
}

/** The two largest units of a duration, as kubectl prints ages: `4.2s`, `3m20s`, `2d5h`. */
export function formatDuration(seconds: number): string {
  if (seconds > 0 && seconds < 0.1) return `${Math.ceil(seconds * 1000)}ms`;
  if (seconds < 10) return `${Number(seconds.toFixed(1))}s`;
  const whole = Math.round(seconds);
  const parts = [
    `${Math.floor(whole / 86_400)}d`,
    `${Math.floor(whole / 3600) % 24}h`,
    `${Math.floor(whole / 60) % 60}m`,
    `${whole % 60}s`,
  ];
  const first = parts.findIndex((part) => !part.startsWith('0'));
  return parts
    .slice(first, first + 2)
    .filter((part) => !part.startsWith('0'))
    .join('');
}
