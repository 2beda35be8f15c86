import { setTimeout as pause } from 'node:timers/promises';
import type { Call } from '../base/call.js';
import { Refusal } from '../base/refusal.js';
import { LOCAL } from './local/provider.js';
import { pretendToVerify } from './password-hash.js';
import { subjectOf, type Principal } from './principal.js';
import type { MembershipProvider } from './provider.js';
import type { RememberedPasswords } from './remembered-passwords.js';

export interface Membership {
  readonly provider: MembershipProvider;
  readonly remembered: RememberedPasswords;
}

/** Every failed login takes at least this many milliseconds, which hides what differences remain. */
const FAILURE_TIME = 100;

export async function logIn(
  membership: Membership,
  call: Call,
  name: string,
  password: string,
): Promise<Principal> {
  const started = performance.now();
  const refuse = async (detail: string): Promise<never> => {
    await pause(Math.max(0, FAILURE_TIME - (performance.now() - started)));
    throw new Refusal('wrong_credentials', undefined, detail);
  };
  const user = await membership.provider.findUser(name);
  if (!user || user.disabled) {
    await pretendToVerify(password);
    return refuse(user ? 'The account is disabled.' : 'There is no such user.');
  }
  const subject = subjectOf(LOCAL, user.id);
  const attempt = { subject, address: call.address, stamp: user.passwordStamp, password, now: call.now };
  if (!membership.remembered.recalls(attempt)) {
    if (!(await membership.provider.checkPassword(user, password))) return refuse('The password is wrong.');
    membership.remembered.remember(attempt);
  }
  const { roles = [], claims = [] } = user;
  return { subject, name: user.name, roles, claims, method: 'password', authenticatedAt: call.now };
}
