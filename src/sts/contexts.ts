// WS-SecureConversation: a credential is shown once, and later messages are signed with the context's key.
import { createSecretKey, randomUUID } from 'node:crypto';
import { Refusal } from '../base/refusal.js';
import { seal, unseal } from '../keys/sealing.js';
import { deleteContext, findContext, insertContext, type ContextRow } from '../store/contexts.js';
import type { Possession } from './credential.js';
import type { Identity } from './identity.js';
import { requirePossession } from './replay.js';
import type { Scope } from './scope.js';
import { stillStands } from './validate.js';

export type Holder =
  { readonly identity: Identity; readonly tokenId?: string | undefined } | { readonly apiKeyHash: string };

const sealingKey = ({ sts }: Scope): Buffer => sts.vault.derivedKey('security contexts');

export async function openContext(
  scope: Scope,
  holder: Holder,
  key: Buffer,
  expiresAt: Date,
): Promise<string> {
  const id = `urn:uuid:${randomUUID()}`;
  const subject = 'identity' in holder ? holder.identity.subject : null;
  await insertContext(scope.sts.database, {
    id,
    subject,
    holder,
    sealedKey: seal(sealingKey(scope), id, key),
    expiresAt,
  });
  return id;
}

export async function resumeContext(
  scope: Scope,
  id: string,
  possession: Possession,
): Promise<ContextRow<Holder>> {
  const context = await findContext<Holder>(scope.sts.database, id, scope.call.now);
  const key = context && unseal(sealingKey(scope), id, context.sealedKey);
  if (!context || !key) throw new Refusal('unknown_context');
  await requirePossession(scope, possession, createSecretKey(key));
  const tokenId = 'identity' in context.holder && context.holder.tokenId;
  if (tokenId && !(await stillStands(scope, tokenId))) {
    throw new Refusal('unknown_context', undefined, 'The token that opened it has been revoked.');
  }
  return context;
}

export async function closeContext(scope: Scope, id: string, possession: Possession): Promise<void> {
  await resumeContext(scope, id, possession);
  await deleteContext(scope.sts.database, id);
}
