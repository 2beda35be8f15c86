import type { Command } from 'commander';
import { profileOf } from '../../../membership/directory.js';
import { readStoredHash } from '../../../membership/hashes/stored-hash.js';
import { lockOf } from '../../../membership/lockout/unlock.js';
import { LOCAL } from '../../../membership/principal.js';
import { getUser } from '../../../membership/providers/local/manage.js';
import { accountNamed } from '../../../registry/user-names.js';
import { listUserCertificates } from '../../../store/tables/user-certificates.js';
import { listUsers, type UserRow } from '../../../store/tables/users.js';
import { groupClaims } from '../../../tokens/claim.js';
import { define, type Cli } from '../../session.js';
import { fields, table } from '../../terminal/print.js';
import { unusedDatabaseWarnings } from '../../warnings/user.js';

export function publicView({ name, roles, claims, disabled, createdAt, sealedPassword }: UserRow): object {
  return {
    name,
    roles,
    claims: Object.fromEntries(groupClaims(claims)),
    disabled,
    allowDigest: sealedPassword !== null,
    createdAt,
  };
}

export function addUserViews(user: Command, cli: Cli): void {
  define(user, 'list', "List the users in Trustmint's database.", 'trustmint user list --json').action(
    async () => {
      const users = await cli.using(async ({ database, settings }) => {
        const rows = await listUsers(database);
        if (rows[0]) cli.warn(...unusedDatabaseWarnings(settings));
        return rows;
      });
      const text = table(users, {
        NAME: (row) => row.name,
        STATE: (row) => (row.disabled ? 'disabled' : 'enabled'),
        ROLES: (row) => row.roles.join(', '),
      });
      cli.result(users.map(publicView), text);
    },
  );

  define(user, 'show <name>', 'Show a user of any provider.', 'trustmint user show alice').action(
    (given: string) =>
      cli.using(async (trustmint) => {
        const account = await accountNamed(trustmint, given);
        const { name, provider, roles, claims, subject } = profileOf(account);
        const row = provider === LOCAL ? await getUser(trustmint.database, account.login) : undefined;
        const certificates = (await listUserCertificates(trustmint.database)).filter(
          (each) => each.subject === subject,
        );
        const thumbprints = (use: string): string[] =>
          certificates.filter((each) => each.use === use).map(({ thumbprint }) => thumbprint);
        const facts = {
          name,
          provider,
          disabled: Boolean(account.member.disabled),
          ...(await lockOf(trustmint, subject)),
          ...(row && {
            hash: readStoredHash(row.passwordHash).kind,
            allowDigest: row.sealedPassword !== null,
            createdAt: row.createdAt,
          }),
          certificates: thumbprints('login'),
          tlsCertificates: thumbprints('tls'),
          roles,
        };
        const lines = claims.map(({ type, value }) => `${type}=${value}`);
        cli.result(
          { ...facts, claims: Object.fromEntries(groupClaims(claims)) },
          fields({ ...facts, claims: lines }),
        );
      }),
  );
}
