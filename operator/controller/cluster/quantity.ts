/** Kubernetes' quantities, such as `250m` and `1.5Gi`. */
const FACTORS: Record<string, number> = {
  ...{ n: 1e-9, u: 1e-6, m: 1e-3, '': 1, k: 1e3, M: 1e6, G: 1e9, T: 1e12, P: 1e15, E: 1e18 },
  ...{ Ki: 2 ** 10, Mi: 2 ** 20, Gi: 2 ** 30, Ti: 2 ** 40, Pi: 2 ** 50, Ei: 2 ** 60 },
};

/**
 * Parses a quantity into thousandths, as Kubernetes compares them. Returns undefined for an invalid quantity, which the
 * API server will report.
 */
export function milliOf(quantity: string | number | undefined): number | undefined {
  const [, digits, suffix = ''] = /^\+?([\d.]+(?:[eE][-+]?\d+)?)([a-zA-Z]*)$/.exec(String(quantity)) ?? [];
  const milli = Math.round(Number(digits) * (FACTORS[suffix] ?? NaN) * 1000);
  return Number.isNaN(milli) ? undefined : milli;
}

export function cpuText(milli: number): string {
  return `${Math.ceil(milli)}m`;
}

export function bytesText(milli: number): string {
  const bytes = Math.ceil(milli / 1000);
  return bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20}Mi` : String(bytes);
}
