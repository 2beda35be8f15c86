import { hash } from 'node:crypto';
import { Refusal } from '../base/refusal.js';

const MAX_ENTRIES = 500_000;

/** Says whether this is the first use of the signature, and remembers it until the given time. */
export type FirstUse = (signatureHash: string, until: Date) => boolean | Promise<boolean>;

export const hashSignature = (bytes: Buffer): string => hash('sha256', bytes, 'base64');

export function rememberInMemory(): FirstUse {
  const seen = new Map<string, number>();
  let nextSweep = 0;
  return (signatureHash, until) => {
    const now = Date.now();
    if (now >= nextSweep) {
      for (const [old, end] of seen) if (end < now) seen.delete(old);
      nextSweep = now + 10_000;
    }
    if (seen.has(signatureHash)) return false;
    // Forgetting one early would let it be replayed.
    if (seen.size >= MAX_ENTRIES) throw new Refusal('overloaded');
    seen.set(signatureHash, until.getTime());
    return true;
  };
}
