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
  return {
    revision: revisionReader(sql),
    findUser: batched((nameKeys) => findUsers(sql, nameKeys)),
    lockState: batched((attempts) => readLockStates(sql, attempts)),
    claimNonce: batched((nonces) => claimNonces(sql, nonces)),
    recordToken: batched((tokens) => insertTokens(sql, tokens).then(() => [])),
    findStanding: batched((ids) => findStandings(sql, ids)),
  };
}

/** The revision changes only in a transaction, so where those can be counted it need not be asked for in between. */
function revisionReader(sql: Sql): () => Promise<number | undefined> {
  let last: { commits: number; revision: number | undefined } | undefined;
  const ask = batched(async (asking: readonly null[]) => {
    const commits = sql.commitCount?.();
    const revision = await readRevision(sql);
    last = commits === undefined ? undefined : { commits, revision };
    return asking.map(() => revision);
  });
  return () => (last && last.commits === sql.commitCount?.() ? Promise.resolve(last.revision) : ask(null));
}
