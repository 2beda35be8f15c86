import type { Call } from '../base/call.js';
import { failingEvenly } from '../base/even-failure.js';
import { Refusal } from '../base/refusal.js';
import { findAccount, type Account, type Directory } from './directory.js';
import { pretendToVerify } from './password-hash.js';
import type { RememberedPasswords } from './remembered-passwords.js';

export interface Membership {
  readonly directory: Directory;
  readonly remembered: RememberedPasswords;
}

export function logIn(membership: Membership, call: Call, name: string, password: string): Promise<Account> {
  return failingEvenly(async () => {
    const account = await findAccount(membership.directory, name);
    if (!account || account.member.disabled) {
      await pretendToVerify(password);
      throw new Refusal(
        'wrong_credentials',
        undefined,
        account ? 'The account is disabled.' : 'There is no such user.',
      );
    }
    const { subject, member, source } = account;
    const attempt = { subject, address: call.address, stamp: member.passwordStamp, password, now: call.now };
    if (membership.remembered.recalls(attempt)) return account;
    if (!(await source.provider.checkPassword(member, password))) {
      throw new Refusal('wrong_credentials', undefined, 'The password is wrong.');
    }
    membership.remembered.remember(attempt);
    return account;
  });
}
