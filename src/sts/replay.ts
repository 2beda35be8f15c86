import { hash } from 'node:crypto';
import { Refusal } from '../base/refusal.js';
import type { Scope } from './scope.js';

/** Something that may be used once. */
export interface OneTime {
  readonly kind: 'nonce' | 'signature';
  /** Decoded, because base64 can spell the same bytes in several ways. */
  readonly bytes: Buffer;
  /** When the message that carries it would be refused as too old anyway. */
  readonly rememberUntil: Date;
}

export async function useOnce({ sts }: Scope, { kind, bytes, rememberUntil }: OneTime): Promise<void> {
  const isFirstUse = await sts.shared.claimNonce({
    hash: hash('sha256', bytes, 'base64'),
    expiresAt: rememberUntil,
  });
  if (!isFirstUse) throw new Refusal('replayed', `The ${kind} has been used before.`);
}
