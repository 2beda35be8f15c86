import type { Sql } from './database.js';

const MAX_FAMILIAR_ADDRESSES = 20;

export interface Attempt {
  readonly key: string;
  readonly address: string;
  readonly now: Date;
  /** Failures before this moment no longer hold anything back. */
  readonly windowStart: Date;
}

export interface LockState {
  readonly familiar: boolean;
  readonly failures: number;
  /** For how many names logins from an unfamiliar address have failed within the window. */
  readonly namesTried: number;
}

export function readLockStates(sql: Sql, attempts: readonly Attempt[]): Promise<LockState[]> {
  return sql.query(
    `select known.key is not null as familiar, coalesce(lockouts.failures, 0) as failures,
       case when known.key is null
         then (select count(*)::integer from address_failures where address = attempt.address and at > $3)
         else 0 end as "namesTried"
     from unnest($1::text[], $2::text[]) with ordinality as attempt(key, address, position)
     left join familiar_addresses known on known.key = attempt.key and known.address = attempt.address
     left join lockouts on lockouts.key = attempt.key and lockouts.familiar = (known.key is not null)
     order by position`,
    [
      attempts.map(({ key }) => key),
      attempts.map(({ address }) => address),
      attempts[0]?.windowStart ?? null,
    ],
  );
}

export interface Guess extends Attempt {
  readonly familiar: boolean;
  readonly fingerprint: string;
  /** The same guess after this moment is a retry. */
  readonly retryStart: Date;
}

/**
 * Counts a guess as failed before it is checked, in one step, so that parallel guesses cannot pass the limit.
 * Gives `locked` if the limit is reached, and `retry` if this very guess has just been counted.
 */
export async function countGuess(
  sql: Sql,
  guess: Guess,
  threshold: number,
): Promise<'counted' | 'retry' | 'locked'> {
  const params = [guess.key, guess.familiar, guess.fingerprint, guess.retryStart];
  const counted = await sql.query(
    `insert into lockouts as old (key, familiar, failures, last_guess, last_failure) values ($1, $2, 1, $3, $5)
     on conflict (key, familiar) do update set failures = old.failures + 1, last_guess = $3, last_failure = $5
     where (old.failures < $6 or old.last_failure <= $7) and not (old.last_guess = $3 and old.last_failure > $4)
     returning 1`,
    [...params, guess.now, threshold, guess.windowStart],
  );
  if (counted.length > 0) return 'counted';
  const [row] = await sql.query<{ isLocked: boolean }>(
    `select not (last_guess = $3 and last_failure > $4) and failures >= $5 as "isLocked"
     from lockouts where key = $1 and familiar = $2`,
    [...params, threshold],
  );
  return row?.isLocked ? 'locked' : 'retry';
}

/** For a guess that could not be checked. */
export async function uncountGuess(sql: Sql, { key, familiar }: Guess): Promise<void> {
  await sql.query(
    "update lockouts set failures = greatest(failures - 1, 0), last_guess = '' where key = $1 and familiar = $2",
    [key, familiar],
  );
}

export async function recordFailure(sql: Sql, { address, key, now }: Attempt): Promise<void> {
  await sql.query(
    'insert into address_failures (address, key, at) values ($1, $2, $3) on conflict (address, key) do update set at = $3',
    [address, key, now],
  );
}

/** Clears the count for this kind of address, and makes the address a familiar one. */
export async function recordSuccess(
  sql: Sql,
  { key, address, now }: Attempt,
  familiar: boolean,
): Promise<void> {
  await sql.query(
    `with cleared as (delete from lockouts where key = $1 and familiar = $4),
       forgiven as (delete from address_failures where address = $2 and key = $1),
       trimmed as (delete from familiar_addresses where key = $1 and address in
         (select address from familiar_addresses where key = $1 and address <> $2 order by seen_at desc offset $5))
     insert into familiar_addresses (key, address, seen_at) values ($1, $2, $3)
     on conflict (key, address) do update set seen_at = $3`,
    [key, address, now, familiar, MAX_FAMILIAR_ADDRESSES - 1],
  );
}

export function listLockouts(
  sql: Sql,
  key: string,
): Promise<{ familiar: boolean; failures: number; lastFailure: Date }[]> {
  return sql.query('select familiar, failures, last_failure as "lastFailure" from lockouts where key = $1', [
    key,
  ]);
}

export async function clearLockouts(sql: Sql, key: string): Promise<void> {
  await sql.query('delete from lockouts where key = $1', [key]);
}

export async function clearAddress(sql: Sql, address: string): Promise<void> {
  await sql.query('delete from address_failures where address = $1', [address]);
}

export async function forgetAddressesOf(sql: Sql, key: string): Promise<void> {
  await sql.query('delete from familiar_addresses where key = $1', [key]);
}
