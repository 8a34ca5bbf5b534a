export interface Eigensystem {
  values: number[];
  /** One unit vector per value. */
  vectors: number[][];
}

/** The eigenvalues and eigenvectors of a symmetric matrix, by cyclic Jacobi rotations. */
export function eigensystem(matrix: readonly (readonly number[])[]): Eigensystem {
  const a = matrix.map((row) => [...row]);
  const vectors = a.map((row, i) => row.map((_, j): number => (i === j ? 1 : 0)));
  for (let sweep = 0, rotated = true; rotated && sweep < 50; sweep++) {
    rotated = false;
    for (let p = 0; p < a.length; p++) {
      for (let q = p + 1; q < a.length; q++) {
        const pp = a[p]![p]!;
        const qq = a[q]![q]!;
        const pq = a[p]![q]!;
        if (pq * pq <= 1e-26 * Math.abs(pp * qq)) continue;
        rotated = true;
        const angle = 0.5 * Math.atan((2 * pq) / (qq - pp));
        const cos = Math.cos(angle);
        const sin = Math.sin(angle);
        rotate(vectors[p]!, vectors[q]!, cos, sin);
        rotate(a[p]!, a[q]!, cos, sin);
        for (const row of a) {
          const x = row[p]!;
          row[p] = cos * x - sin * row[q]!;
          row[q] = sin * x + cos * row[q]!;
        }
      }
    }
  }
  return { values: a.map((row, i) => row[i]!), vectors };
}

function rotate(first: number[], second: number[], cos: number, sin: number): void {
  for (let k = 0; k < first.length; k++) {
    const x = first[k]!;
    first[k] = cos * x - sin * second[k]!;
    second[k] = sin * x + cos * second[k]!;
  }
}
