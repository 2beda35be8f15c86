import { foldName } from '../../base/text.js';
import type { SharedStatements } from '../../store/shared-statements.js';
import { verifyPassword } from '../password-hash.js';
import type { Member, MembershipProvider } from '../provider.js';

export interface LocalUser extends Member {
  readonly passwordStamp: string;
}

export function localProvider(shared: SharedStatements): MembershipProvider<LocalUser> {
  return {
    async findUser(name) {
      const row = await shared.findUser(foldName(name));
      return row && { ...row, passwordStamp: row.passwordHash };
    },
    checkPassword: (user, password) => verifyPassword(user.passwordStamp, password),
  };
}
