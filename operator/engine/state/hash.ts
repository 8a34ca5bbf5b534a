import { fnv1a } from '../../search/math/rng.ts';

/** 32 bits: FNV-1a, then MurmurHash3's finaliser. Stored pods and trials' seeds depend on it, so it must never change. */
export function hash(text: string): number {
  let state = fnv1a(text);
  state = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
  state = Math.imul(state ^ (state >>> 13), 0xc2b2ae35);
  return (state ^ (state >>> 16)) >>> 0;
}
