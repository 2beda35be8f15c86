import { Option, type Command } from 'commander';
import { visibly } from '../../../base/text/shown-fields.js';
import { quote } from '../../../base/text/text.js';
import { formatDuration } from '../../../base/time.js';
import { CLAIM_TYPES } from '../../../claims/claim-types.js';
import { PAIRWISE } from '../../../claims/name-id.js';
import { NO_RULES } from '../../../claims/rules-file.js';
import { publicView } from '../../../registry/configuration/party-view.js';
import {
  addRelyingParty,
  createApiKey,
  editRelyingParty,
  findRegistered,
  getRelyingParty,
  removeRelyingParty,
  retireOldApiKeys,
} from '../../../registry/manage-relying-parties.js';
import { partyOf, policyOf } from '../../../registry/relying-party.js';
import { listRelyingParties } from '../../../store/tables/relying-parties.js';
import type { Trustmint } from '../../../wiring.js';
import { define, type Cli } from '../../session.js';
import { requireSomeFlag } from '../../terminal/input.js';
import { fields, table } from '../../terminal/print.js';
import { realmWarnings } from '../../warnings/names.js';
import { fallsUnderNotice, policyWarnings, removalWarnings } from '../../warnings/policy.js';
import { emptyRulesWarning } from '../../warnings/rules.js';
import { editsFrom, serviceAccountsFrom, withPolicyFlags, type PolicyFlags } from './flags.js';

export function addRelyingPartyCommands(program: Command, cli: Cli): void {
  const rp = define(
    program,
    'rp',
    'Manage relying parties: the services that tokens are for.',
    'trustmint rp list',
  );

  const save = async (
    write: typeof addRelyingParty,
    realm: string,
    flags: PolicyFlags,
    outcome: string,
  ): Promise<void> => {
    const given = await editsFrom(cli, flags);
    const work = async (trustmint: Trustmint): Promise<void> => {
      const before = await findRegistered(trustmint.database, realm);
      const edits = { ...given, serviceAccounts: await serviceAccountsFrom(trustmint, flags) };
      await write(trustmint, realm, edits);
      const row = await getRelyingParty(trustmint.database, realm);
      if (!before) cli.warn(...realmWarnings(row.realm));
      if (flags.rules !== undefined && flags.rules !== 'none' && !edits.issuanceRules && !edits.rules?.[0])
        cli.warn(emptyRulesWarning(flags.rules, before ? policyOf(before) : NO_RULES));
      cli.warn(...(await policyWarnings(trustmint, partyOf(row), edits)));
      const { nameIdSource, release } = policyOf(row);
      if (edits.issuanceRules && !flags.release && !release[0] && (!before || policyOf(before).release[0]))
        cli.say('As in AD FS, only what these rules issue is released. --release adds to that.');
      if (
        nameIdSource === PAIRWISE &&
        release.some((type) => type === CLAIM_TYPES.name || type === CLAIM_TYPES.email)
      ) {
        cli.say('The name or e-mail address is still released beside the pseudonym; --release changes that.');
      }
      cli.done(publicView(row), `${quote(realm)} ${outcome}.`);
    };
    // These refer to a certificate or another party, which a new installation would not have.
    const needsExisting = (flags.encrypt && !flags.encryptionCert) || Boolean(given.delegators?.[0]);
    await cli.using(work, { needsExisting });
  };

  withPolicyFlags(
    define(
      rp,
      'add <realm>',
      'Register a relying party by its URL or a symbolic name.',
      'trustmint rp add https://hr.example.com/service --lifetime 30m',
    ),
  ).action((realm: string, flags: PolicyFlags) => save(addRelyingParty, realm, flags, 'was added'));

  withPolicyFlags(
    define(
      rp,
      'set <realm>',
      'Change a relying party. A list replaces the old one; "none" empties it.',
      'trustmint rp set urn:example:hr --release name --release role',
    ),
  ).action((realm: string, flags: PolicyFlags) => {
    return save(editRelyingParty, realm, requireSomeFlag(flags), 'was changed');
  });

  define(rp, 'list', 'List the relying parties.', 'trustmint rp list').action(async () => {
    const rows = await cli.using(({ database }) => listRelyingParties(database));
    const text = table(rows, {
      REALM: (row) => row.realm,
      LIFETIME: (row) => formatDuration(policyOf(row).lifetime),
      'API KEYS': (row) => row.apiKeyHashes.length,
    });
    cli.result(rows.map(publicView), text);
  });

  define(rp, 'show <realm>', 'Show a relying party.', 'trustmint rp show urn:example:hr').action(
    async (realm: string) => {
      const row = await cli.using(({ database }) => getRelyingParty(database, realm));
      const view = publicView(row);
      cli.result(view, fields({ ...view, requiredRoles: policyOf(row).requiredRoles.map(visibly) }));
    },
  );

  define(
    rp,
    'remove <realm>',
    'Remove a relying party, and end its tokens and API keys.',
    'trustmint rp remove urn:example:hr',
  ).action(async (realm: string) => {
    const enclosing = await cli.using((trustmint) => removeRelyingParty(trustmint, realm));
    cli.done({ realm }, `${quote(realm)} was removed.`);
    cli.warn(...removalWarnings((await cli.dependencies()).settings, realm.trim()));
    if (enclosing !== undefined) cli.say(fallsUnderNotice(enclosing));
  });

  define(
    rp,
    'key <realm>',
    'Create an API key for validation, and print it this once.',
    'trustmint rp key urn:example:hr > hr.api-key',
  )
    .option('--replace', 'end the earlier keys at once')
    .addOption(new Option('--retire-old', 'create none, and end all but the newest').conflicts('replace'))
    .action((realm: string, flags: { replace?: boolean; retireOld?: boolean }) =>
      cli.using(async (trustmint) => {
        if (flags.retireOld) {
          await retireOldApiKeys(trustmint, realm);
          return cli.done({ realm }, `Only the newest API key of ${quote(realm)} works now.`);
        }
        const apiKey = await createApiKey(trustmint, realm, flags.replace ?? false);
        const earlier = flags.replace ? ', and the earlier keys are ended' : '';
        cli.ifOutputIsLost = `The new API key is lost${earlier}. Run the command again.`;
        cli.result({ realm, apiKey }, apiKey);
      }),
    );
}
