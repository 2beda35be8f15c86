import { hash, type KeyObject } from 'node:crypto';
import { Refusal } from '../base/refusal.js';
import type { OneTime, Possession } from './credential.js';
import type { Scope } from './scope.js';

export async function useOnce({ sts }: Scope, { kind, bytes, rememberUntil }: OneTime): Promise<void> {
  const isFirstUse = await sts.shared.claimNonce({
    hash: hash('sha256', bytes, 'base64'),
    expiresAt: rememberUntil,
  });
  if (!isFirstUse) throw new Refusal('replayed', `The ${kind} has been used before.`);
}

export async function requirePossession(scope: Scope, possession: Possession, key: KeyObject): Promise<void> {
  const signature = possession(key);
  if (signature) await useOnce(scope, signature);
  scope.call.trace?.('signature', 'The message is signed with the key, and has not been seen before.');
}
