import { createHmac } from 'node:crypto';
import { networkOf } from '../base/addresses.js';
import type { Call } from '../base/call.js';
import { Refusal } from '../base/refusal.js';
import { after, formatDuration, SECOND } from '../base/time.js';
import type { Settings } from '../settings/schema.js';
import type { Sql } from '../store/database.js';
import { isLockedTo, recordFailure, uncountGuess, type Attempt, type LockState } from '../store/lockouts.js';
import type { SharedStatements } from '../store/shared-statements.js';
import { addressGate, type Tally } from './address-gate.js';

/** MSAL sends a request again at once after a fault, and that is not a second guess. */
const RETRY_WINDOW = 10 * SECOND;

export interface Login {
  /** The user's subject, or a stand-in for a name that belongs to nobody. */
  readonly key: string;
  /** What was tried. */
  readonly guess: string;
  /** Whether it is already known to be right, at no cost. */
  readonly isRemembered: () => boolean;
  /** Throws a refusal unless the login is good. */
  readonly check: () => Promise<void>;
}

/** Runs a login's check, unless its user is locked or its address throttled, and keeps the counts. */
export type Lockout = (call: Call, login: Login) => Promise<void>;

export function lockout(
  sql: Sql,
  shared: SharedStatements,
  policy: Settings['lockout'],
  fingerprintKey: Buffer,
): Lockout {
  const { threshold, window, addressThreshold } = policy;
  const gate = addressGate(addressThreshold);

  async function stateOf(attempt: Attempt): Promise<LockState & Tally> {
    const mark = gate.mark();
    const { familiar, failures, namesTried } = await shared.lockState(attempt);
    if (namesTried < addressThreshold) return { familiar, failures, namesTried, mark };
    throw new Refusal(
      'address_throttled',
      undefined,
      `Logins for ${namesTried} names have failed within ${formatDuration(window)}.`,
    );
  }

  async function countAndCheck(
    attempt: Attempt,
    familiar: boolean,
    { key, guess, check }: Login,
  ): Promise<void> {
    const fingerprint = createHmac('sha256', fingerprintKey)
      .update(`${key} ${guess}`)
      .digest('base64')
      .slice(0, 6);
    const counted = {
      ...attempt,
      familiar,
      fingerprint,
      threshold,
      retryStart: after(attempt.now, -RETRY_WINDOW),
    };
    const isCounted = await shared.countGuess(counted);
    if (!isCounted && (await isLockedTo(sql, counted))) {
      const from = familiar ? 'familiar' : 'unfamiliar';
      throw new Refusal(
        'locked_out',
        undefined,
        `After ${threshold} failures from ${from} addresses, one try is allowed every ${formatDuration(window)}.`,
      );
    }
    try {
      await check();
    } catch (error) {
      const wasChecked = error instanceof Refusal && error.entry.status < 500;
      if (wasChecked) await recordFailure(sql, attempt);
      else if (isCounted) await uncountGuess(sql, counted);
      throw error;
    }
    await shared.recordSuccess({ ...attempt, familiar });
  }

  return async ({ now, address }, login) => {
    const attempt = { key: login.key, address: networkOf(address), now, windowStart: after(now, -window) };
    const state = await stateOf(attempt);
    const { familiar, failures } = state;
    if (failures < threshold && login.isRemembered()) {
      if (failures > 0) await shared.recordSuccess({ ...attempt, familiar });
      return;
    }
    const check = (): Promise<void> => countAndCheck(attempt, familiar, login);
    await (familiar ? check() : gate.pass(attempt.address, state, () => stateOf(attempt), check));
  };
}
