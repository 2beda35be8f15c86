import { OperatorError } from '../base/operator-error.js';
import { quote } from '../base/text.js';
import { change, type Admin } from '../store/change.js';
import { deleteContextsOf } from '../store/contexts.js';
import { listTokens, revokeTokens } from '../store/tokens.js';
import type { NamedUser } from './user-names.js';

/** Each returns how many live tokens it ended. */
export function revokeToken(admin: Admin, id: string, why: string | undefined): Promise<number> {
  return change(admin, async ({ sql, now, audit }) => {
    const [token] = await listTokens(sql, { id }, null, 1);
    if (!token) throw new OperatorError(`There is no token ${quote(id, 64)}. See "trustmint token list".`);
    await audit('revoke', { tokenId: id, user: token.user, realm: token.realm, detail: why });
    return revokeTokens(sql, { id }, now);
  });
}

export function revokeTokensOf(admin: Admin, user: NamedUser, why: string | undefined): Promise<number> {
  return change(admin, async ({ sql, now, audit }) => {
    await audit('revoke', { user: user.name, detail: why });
    await deleteContextsOf(sql, user.subject);
    return revokeTokens(sql, { subject: user.subject }, now);
  });
}
