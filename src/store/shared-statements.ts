import { batched } from '../base/batch.js';
import type { Sql } from './database.js';
import { readLockStates, type Attempt, type LockState } from './lockouts.js';
import { claimNonces, type Nonce } from './nonces.js';
import { readRevision } from './state.js';
import { findStandings, insertTokens, type NewToken, type TokenStanding } from './tokens.js';
import { findUsers, type UserRow } from './users.js';

/** What nearly every request asks of the database. Concurrent requests share one statement. */
export interface SharedStatements {
  readonly revision: () => Promise<number | undefined>;
  readonly findUser: (nameKey: string) => Promise<UserRow | undefined>;
  readonly lockState: (attempt: Attempt) => Promise<LockState>;
  readonly claimNonce: (nonce: Nonce) => Promise<boolean>;
  readonly recordToken: (token: NewToken) => Promise<unknown>;
  readonly findStanding: (id: string) => Promise<TokenStanding | undefined>;
}

export function shareStatements(sql: Sql): SharedStatements {
  const revision = batched(async (asking: readonly null[]) => {
    const current = await readRevision(sql);
    return asking.map(() => current);
  });
  return {
    revision: () => revision(null),
    findUser: batched((nameKeys) => findUsers(sql, nameKeys)),
    lockState: batched((attempts) => readLockStates(sql, attempts)),
    claimNonce: batched((nonces) => claimNonces(sql, nonces)),
    recordToken: batched((tokens) => insertTokens(sql, tokens).then(() => [])),
    findStanding: batched((ids) => findStandings(sql, ids)),
  };
}
