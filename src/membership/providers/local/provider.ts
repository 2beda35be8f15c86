import { foldName } from '../../../base/text/text.js';
import { passwordLabel } from '../../../keys/master/labels.js';
import type { Vault } from '../../../keys/master/vault.js';
import type { Sql } from '../../../store/database.js';
import { readCache } from '../../../store/read-cache.js';
import type { SharedStatements } from '../../../store/shared-statements.js';
import { replacePasswordHash, type UserRow } from '../../../store/tables/users.js';
import type { BuiltInProvider } from '../../directory.js';
import { hashPassword } from '../../hashes/argon2.js';
import { readStoredHash } from '../../hashes/stored-hash.js';
import type { Member } from '../../provider.js';

interface LocalUser extends Member {
  readonly passwordStamp: string;
  readonly sealedPassword: string | null;
}

export function localProvider(sql: Sql, shared: SharedStatements, vault: Vault): BuiltInProvider<LocalUser> {
  // Every change to a user raises the revision, which each request reads first, so a row holds until then.
  const cache = readCache<UserRow | undefined>(shared.lastRevision);
  // An old hash is replaced at a login, which raises no revision.
  const ifSettled = (row: UserRow | undefined): UserRow | undefined =>
    row && readStoredHash(row.passwordHash).isCurrent ? row : undefined;
  return {
    async findUser(name) {
      const nameKey = foldName(name);
      const row = await cache.get(nameKey, '', () => shared.findUser(nameKey), ifSettled);
      return row && { ...row, passwordStamp: row.passwordHash };
    },

    async checkPassword({ id, passwordStamp }, password) {
      const stored = readStoredHash(passwordStamp);
      if (!(await stored.verify(password))) return false;
      // ASP.NET Membership ignores spaces around a password and we do not, so which one was meant is unclear.
      const isExact = !stored.kind.startsWith('aspnet') || password === password.trim();
      if (!stored.isCurrent && isExact)
        await replacePasswordHash(sql, id, passwordStamp, await hashPassword(password));
      return true;
    },

    async passwordForDigest({ id, sealedPassword }) {
      return sealedPassword === null
        ? undefined
        : (await vault.sealer(sql)).open(passwordLabel(id), sealedPassword).toString();
    },
  };
}
