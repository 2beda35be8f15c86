import { InvalidArgumentError, type Command } from 'commander';
import { quote } from '../base/text.js';
import {
  addUser,
  editUser,
  getUser,
  removeUser,
  setDisabled,
  setPassword,
} from '../membership/local/manage.js';
import type { CertificateEdits } from '../membership/user-certificates.js';
import { listUsers, type UserRow } from '../store/users.js';
import { groupClaims, type Claim } from '../tokens/claim.js';
import { certificatesFrom } from './certificate-flags.js';
import { readSecret, repeated, requireSomeFlag } from './input.js';
import { fields, table } from './print.js';
import { define, type Cli } from './session.js';

interface UserFlags {
  readonly passwordStdin?: boolean;
  readonly role?: string[];
  readonly claim?: Claim[];
  readonly certificate?: string[];
  readonly removeRole?: string[];
  readonly removeClaim?: string[];
}

function claimPair(text: string, earlier: readonly Claim[] = []): Claim[] {
  const split = text.indexOf('=');
  if (split < 1) throw new InvalidArgumentError('It must be TYPE=VALUE, such as email=alice@example.com.');
  return [...earlier, { type: text.slice(0, split), value: text.slice(split + 1) }];
}

function withCredentialFlags(command: Command): Command {
  return command.option(
    '--certificate <file>',
    'a certificate that logs the user in; may be repeated, or "none"',
    repeated,
  );
}

async function certificateEdits(flags: UserFlags): Promise<CertificateEdits> {
  return { login: await certificatesFrom(flags.certificate) };
}

function publicView({ name, roles, claims, disabled, createdAt }: UserRow): object {
  return { name, roles, claims: Object.fromEntries(groupClaims(claims)), disabled, createdAt };
}

export function addUserCommands(program: Command, cli: Cli): void {
  const user = define(program, 'user', 'Manage users.', 'trustmint user list');
  const newPassword = (flags: UserFlags): Promise<string> =>
    readSecret(cli.terminal, { name: 'password', fromStdin: flags.passwordStdin, confirm: true });
  const report = (row: UserRow, outcome: string): void =>
    cli.done(publicView(row), `${quote(row.name)} ${outcome}.`);

  withCredentialFlags(
    define(
      user,
      'add <name>',
      'Add a user. Asks for the password on a terminal.',
      'trustmint user add alice --role hr --claim email=alice@example.com',
    ),
  )
    .option('--password-stdin', 'read the password from standard input')
    .option('--role <role>', 'a role; may be repeated', repeated)
    .option('--claim <type=value>', 'a claim; may be repeated', claimPair)
    .action(async (name: string, flags: UserFlags) => {
      const password = await newPassword(flags);
      const details = { name, roles: flags.role ?? [], claims: flags.claim ?? [] };
      const certificates = await certificateEdits(flags);
      report(
        await cli.using((trustmint) => addUser(trustmint, details, password, certificates)),
        'was added',
      );
    });

  define(user, 'list', "List the users in Trustmint's database.", 'trustmint user list --json').action(
    async () => {
      const users = await cli.using(({ database }) => listUsers(database));
      const text = table(users, {
        NAME: (row) => row.name,
        STATE: (row) => (row.disabled ? 'disabled' : 'enabled'),
        ROLES: (row) => row.roles.join(', '),
      });
      cli.result(users.map(publicView), text);
    },
  );

  define(user, 'show <name>', 'Show a user.', 'trustmint user show alice').action(async (name: string) => {
    const row = await cli.using(({ database }) => getUser(database, name));
    const claim = row.claims.map(({ type, value }) => `${type}=${value}`);
    cli.result(publicView(row), fields({ name: row.name, disabled: row.disabled, role: row.roles, claim }));
  });

  withCredentialFlags(
    define(
      user,
      'set <name>',
      "Change a user's roles and claims.",
      'trustmint user set alice --role admin --remove-role hr',
    ),
  )
    .option('--role <role>', 'add a role; may be repeated', repeated)
    .option('--remove-role <role>', 'remove a role; may be repeated', repeated)
    .option('--claim <type=value>', 'set the values of a claim type; may be repeated', claimPair)
    .option('--remove-claim <type>', 'remove all claims of a type; may be repeated', repeated)
    .action(async (name: string, flags: UserFlags) => {
      const certificates = await certificateEdits(requireSomeFlag(flags));
      const edits = {
        addRoles: flags.role ?? [],
        removeRoles: flags.removeRole ?? [],
        setClaims: flags.claim ?? [],
        removeClaimTypes: flags.removeClaim ?? [],
      };
      report(await cli.using((trustmint) => editUser(trustmint, name, edits, certificates)), 'was changed');
    });

  define(
    user,
    'passwd <name>',
    "Change a user's password.",
    'trustmint user passwd alice --password-stdin < password.txt',
  )
    .option('--password-stdin', 'read the password from standard input')
    .action(async (name: string, flags: UserFlags) => {
      const password = await newPassword(flags);
      report(await cli.using((trustmint) => setPassword(trustmint, name, password)), 'has a new password');
    });

  define(user, 'disable <name>', 'Bar a user and end their tokens.', 'trustmint user disable alice').action(
    async (name: string) =>
      report(
        await cli.using((trustmint) => setDisabled(trustmint, name, true)),
        'is disabled, and their tokens are ended',
      ),
  );

  define(user, 'enable <name>', 'Let a disabled user log in again.', 'trustmint user enable alice').action(
    async (name: string) =>
      report(await cli.using((trustmint) => setDisabled(trustmint, name, false)), 'is enabled'),
  );

  define(user, 'remove <name>', 'Remove a user and end their tokens.', 'trustmint user remove alice').action(
    async (name: string) =>
      report(
        await cli.using((trustmint) => removeUser(trustmint, name)),
        'was removed, and their tokens are ended',
      ),
  );
}
