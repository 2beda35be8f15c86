import { InvalidArgumentError, type Command } from 'commander';
import { quote } from '../../../base/text/text.js';
import { unlockAddress, unlockUser } from '../../../membership/lockout/unlock.js';
import { LOCAL, qualifiedName } from '../../../membership/principal.js';
import {
  addUser,
  editUser,
  removeUser,
  setDisabled,
  setPassword,
} from '../../../membership/providers/local/manage.js';
import { checkNewPassword, newUserRow } from '../../../membership/providers/local/new-user.js';
import { setUserCertificates, type CertificateEdits } from '../../../membership/user-certificates.js';
import { accountNamed, certificateHolderNamed } from '../../../registry/user-names.js';
import { change } from '../../../store/change.js';
import type { UserRow } from '../../../store/tables/users.js';
import type { Claim } from '../../../tokens/claim.js';
import type { Trustmint } from '../../../wiring.js';
import { define, type Cli } from '../../session.js';
import { ipAddress, repeated, requireSomeFlag, UsageError } from '../../terminal/input.js';
import { readNewSecret } from '../../terminal/secrets.js';
import { unusedDatabaseWarnings, userWarnings } from '../../warnings/user.js';
import { certificatesFrom } from '../certificate-flags.js';
import { addUserClaimsCommand } from './claims.js';
import { addUserImport } from './import.js';
import { addUserViews, publicView } from './views.js';

interface UserFlags {
  readonly passwordStdin?: boolean;
  readonly allowDigest?: boolean;
  readonly role?: string[];
  readonly claim?: Claim[];
  readonly removeRole?: string[];
  readonly removeClaim?: string[];
  readonly certificate?: string[];
  readonly tlsCertificate?: string[];
}

function claimPair(text: string, earlier: readonly Claim[] = []): Claim[] {
  const split = text.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('It must be TYPE=VALUE, such as email=alice@example.com.');
  return [...earlier, { type: text.slice(0, split), value: text.slice(split + 1) }];
}

function withPasswordFlags(command: Command): Command {
  return command
    .option('--password-stdin', 'read the password from standard input')
    .option(
      '--allow-digest',
      'take a PasswordDigest too; the password is then also kept, sealed with the master key',
    );
}

function withCertificateFlags(command: Command): Command {
  return command
    .option(
      '--certificate <file>',
      'a certificate that logs the user in; may be repeated, or "none"',
      repeated,
    )
    .option(
      '--tls-certificate <file>',
      'a TLS certificate that must come with the password; may be repeated, or "none"',
      repeated,
    );
}

export function addUserCommands(program: Command, cli: Cli): void {
  const user = define(program, 'user', 'Manage users.', 'trustmint user list');
  const newPassword = async (flags: UserFlags): Promise<string> => {
    const password = await readNewSecret(cli, 'password', flags.passwordStdin);
    checkNewPassword(password);
    return password;
  };
  const changeUser = async (
    work: (trustmint: Trustmint) => Promise<UserRow>,
    outcome: string,
    { role = [], claim = [] }: UserFlags = {},
  ): Promise<void> => {
    const row = await cli.using(async (trustmint) => {
      const changed = await work(trustmint);
      cli.warn(...(await userWarnings(trustmint.database, role, claim)));
      cli.warn(...unusedDatabaseWarnings(trustmint.settings));
      return changed;
    });
    cli.done(publicView(row), `${quote(row.name)} ${outcome}.`);
  };

  async function certificateEdits(flags: UserFlags): Promise<CertificateEdits> {
    const edits = {
      login: await certificatesFrom(flags.certificate, 'rsa', { cli, use: 'signing' }),
      tls: await certificatesFrom(flags.tlsCertificate, 'any', { cli, use: 'signing' }),
    };
    const { tls } = (await cli.dependencies()).settings;
    if (edits.tls?.[0] && !tls.clientCertificates && !tls.clientCertificateHeader) {
      cli.say(
        'The user cannot log in until the setting tls.clientCertificates, or tls.clientCertificateHeader, is on.',
      );
    }
    return edits;
  }

  withCertificateFlags(
    withPasswordFlags(
      define(
        user,
        'add <name>',
        'Add a user. Asks for the password on a terminal.',
        'trustmint user add alice --role hr --claim email=alice@example.com',
      ),
    ),
  )
    .option('--role <role>', 'a role; may be repeated', repeated)
    .option('--claim <type=value>', 'a claim; may be repeated', claimPair)
    .action(async (name: string, flags: UserFlags) => {
      const options = { certificates: await certificateEdits(flags), allowDigest: flags.allowDigest };
      const password = await newPassword(flags);
      const details = { name, roles: flags.role ?? [], claims: flags.claim ?? [] };
      // Checked first, so that a failure makes no installation.
      newUserRow(details, '', cli.terminal.clock());
      await changeUser((trustmint) => addUser(trustmint, details, password, options), 'was added', flags);
    });

  addUserViews(user, cli);
  addUserClaimsCommand(user, cli);

  withCertificateFlags(
    define(
      user,
      'set <name>',
      "Change a user. Another provider's user can only be given certificates.",
      'trustmint user set alice --role admin --remove-role hr',
    ),
  )
    .option('--role <role>', 'add a role; may be repeated', repeated)
    .option('--remove-role <role>', 'remove a role; may be repeated', repeated)
    .option('--claim <type=value>', 'set the values of a claim type; may be repeated', claimPair)
    .option('--remove-claim <type>', 'remove all claims of a type; may be repeated', repeated)
    .action(async (name: string, flags: UserFlags) => {
      const certificates = await certificateEdits(requireSomeFlag(flags));
      const { role = [], removeRole = [], claim = [], removeClaim = [] } = flags;
      const edits = {
        addRoles: role,
        removeRoles: removeRole,
        setClaims: claim,
        removeClaimTypes: removeClaim,
      };
      if (Object.values(edits).some((list) => list.length > 0)) {
        return changeUser(
          (trustmint) => editUser(trustmint, name, edits, certificates),
          'was changed',
          flags,
        );
      }
      await cli.using(async (trustmint) => {
        const holder = await certificateHolderNamed(trustmint, name);
        await change(trustmint, (at) => setUserCertificates(at, holder, certificates));
        const fullName = qualifiedName(holder.provider, holder.login);
        cli.done({ name: fullName }, `${quote(fullName)} was changed.`);
      });
    });

  withPasswordFlags(
    define(
      user,
      'passwd <name>',
      "Change a user's password.",
      'trustmint user passwd alice --password-stdin < password.txt',
    ),
  )
    .option('--no-allow-digest', 'stop taking a PasswordDigest, and keep only the hash')
    .action(async (name: string, flags: UserFlags) => {
      const password = await newPassword(flags);
      await changeUser(
        (trustmint) => setPassword(trustmint, name, password, flags.allowDigest),
        'has a new password',
      );
    });

  define(user, 'disable <name>', 'Bar a user and end their tokens.', 'trustmint user disable alice').action(
    (name: string) =>
      changeUser(
        (trustmint) => setDisabled(trustmint, name, true),
        'is disabled, and their tokens are ended',
      ),
  );

  define(user, 'enable <name>', 'Let a disabled user log in again.', 'trustmint user enable alice').action(
    (name: string) => changeUser((trustmint) => setDisabled(trustmint, name, false), 'is enabled'),
  );

  define(
    user,
    'unlock [name]',
    'Clear the failed logins of a user of any provider, or of an address.',
    'trustmint user unlock alice',
  )
    .option('--address <ip>', 'an address that was throttled', ipAddress)
    .action(async (name: string | undefined, { address }: { address?: string }) => {
      if (name === undefined && address === undefined)
        throw new UsageError('Give the name of a user, or --address.');
      await cli.using(async (trustmint) => {
        const account = name === undefined ? undefined : await accountNamed(trustmint, name);
        if (account) await unlockUser(trustmint, account);
        if (address) await unlockAddress(trustmint, address);
        if (account?.member.disabled && account.provider === LOCAL)
          cli.say('The user is also disabled; see "trustmint user enable".');
        cli.done({ name: account?.name, address }, 'The failed logins are cleared.');
      });
    });

  define(user, 'remove <name>', 'Remove a user and end their tokens.', 'trustmint user remove alice').action(
    (name: string) =>
      changeUser((trustmint) => removeUser(trustmint, name), 'was removed, and their tokens are ended'),
  );

  addUserImport(user, cli);
}
