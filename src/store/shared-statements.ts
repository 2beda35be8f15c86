import { batched } from '../base/batch.js';
import { takingTurns } from '../base/turns.js';
import { cleanRecords } from './clean-records.js';
import type { Sql } from './database.js';
import {
  countGuesses,
  readLockStates,
  recordSuccesses,
  type Attempt,
  type Guess,
  type LockState,
  type Success,
} from './lockouts.js';
import { claimNonces, type Nonce } from './nonces.js';
import { readRevision } from './state.js';
import { findStandings, insertTokens, type NewToken, type TokenStanding } from './tokens.js';
import { findUsers, type UserRow } from './users.js';

/** What nearly every request asks of the database. Concurrent requests share one statement. */
export interface SharedStatements {
  readonly revision: () => Promise<number | undefined>;
  /** What `revision` last gave. */
  readonly lastRevision: () => number | undefined;
  readonly findUser: (nameKey: string) => Promise<UserRow | undefined>;
  readonly lockState: (attempt: Attempt) => Promise<LockState>;
  readonly countGuess: (guess: Guess) => Promise<boolean>;
  readonly recordSuccess: (success: Success) => Promise<unknown>;
  readonly claimNonce: (nonce: Nonce) => Promise<boolean>;
  readonly recordToken: (token: NewToken) => Promise<unknown>;
  readonly findStanding: (id: string) => Promise<TokenStanding | undefined>;
}

export function shareStatements(sql: Sql): SharedStatements {
  const { lockState, spoiling } = cleanRecords(
    batched((attempts) => readLockStates(sql, attempts)),
    sql.commitCount,
  );
  return {
    ...revisionReader(sql),
    findUser: batched((nameKeys) => findUsers(sql, nameKeys)),
    lockState,
    countGuess: onePerKey(spoiling(batched((guesses) => countGuesses(sql, guesses)))),
    recordSuccess: onePerKey(
      spoiling(batched((successes) => recordSuccesses(sql, successes).then(() => []))),
    ),
    claimNonce: batched((nonces) => claimNonces(sql, nonces)),
    recordToken: batched((tokens) => insertTokens(sql, tokens).then(() => [])),
    findStanding: batched((ids) => findStandings(sql, ids)),
  };
}

/** One statement cannot change a row twice. */
function onePerKey<Input extends Attempt, Output>(
  share: (input: Input) => Promise<Output>,
): (input: Input) => Promise<Output> {
  const inTurn = takingTurns();
  return (input) => inTurn(input.key, () => share(input));
}

/** The revision changes only in a transaction, so where those can be counted it need not be asked for in between. */
function revisionReader(sql: Sql): Pick<SharedStatements, 'revision' | 'lastRevision'> {
  let last: { commits?: number | undefined; revision?: number | undefined } = {};
  const ask = batched(async (asking: readonly null[]) => {
    const commits = sql.commitCount?.();
    const revision = await readRevision(sql);
    last = { commits, revision };
    return asking.map(() => revision);
  });
  const stillHolds = (): boolean => last.commits !== undefined && last.commits === sql.commitCount?.();
  return {
    revision: () => (stillHolds() ? Promise.resolve(last.revision) : ask(null)),
    lastRevision: () => last.revision,
  };
}
