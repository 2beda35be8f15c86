import { Option, type Command } from 'commander';
import { quote } from '../../../base/text/text.js';
import { asLines } from '../../../claims/rule-language/rule-set.js';
import { nameOf, thumbprintOf } from '../../../keys/certificate.js';
import {
  addPartner,
  editPartner,
  getPartner,
  removePartner,
  type PartnerEdits,
} from '../../../registry/manage-partners.js';
import { metadataAuthoritiesOf } from '../../../registry/partner-metadata/source.js';
import { partnerOf } from '../../../registry/partners.js';
import { findRefresh, listRefreshes, type RefreshRow } from '../../../store/tables/partner-refreshes.js';
import { listPartners, type PartnerRow } from '../../../store/tables/partners.js';
import type { Trustmint } from '../../../wiring.js';
import { define, type Cli } from '../../session.js';
import { listed, once, repeated, requireSomeFlag, UsageError } from '../../terminal/input.js';
import { fields, table, type Cell } from '../../terminal/print.js';
import { partnerWarnings } from '../../warnings/partner.js';
import { claimRulesFrom } from '../rule-flags.js';
import { isUrl, keysFrom, type KeyFlags } from './key-flags.js';
import { addRefreshCommand } from './refresh.js';

interface IssuerFlags extends KeyFlags {
  readonly claim?: string[];
  readonly rules?: string;
}

function withIssuerFlags(command: Command): Command {
  return command
    .addOption(
      new Option(
        '--metadata <file-or-url>',
        "the partner's FederationMetadata.xml; an https URL is refreshed",
      )
        .argParser(once)
        .conflicts(['issuer', 'cert']),
    )
    .addOption(
      new Option('--ca <file>', 'the private authority to trust for that URL, now and later; or "none"')
        .argParser(once)
        .conflicts(['issuer', 'cert']),
    )
    .option('--issuer <uri>', 'the Issuer in its tokens')
    .option('--cert <file>', 'a certificate that it signs with; may be repeated', repeated)
    .option('--claim <type>', 'a claim type that it may assert; may be repeated (default: none)', repeated)
    .addOption(
      new Option(
        '--rules <file>',
        'in the place of --claim: acceptance rules in the claim rule language of AD FS; or "none"',
      )
        .argParser(once)
        .conflicts('claim'),
    );
}

async function beliefFrom({ claim, rules }: IssuerFlags): Promise<PartnerEdits> {
  return { claimTypes: listed(claim), acceptanceRules: await claimRulesFrom(rules, 'acceptance') };
}

function publicView(row: PartnerRow, refresh?: RefreshRow): Record<string, Cell | readonly string[]> {
  const sha256 = partnerOf(row).keys.map(({ certificate }) => thumbprintOf(certificate));
  return {
    name: row.name,
    issuer: row.issuer,
    sha256,
    claimTypes: row.claimTypes,
    ...(row.acceptanceRules !== null && { rules: asLines(row.acceptanceRules) }),
    ...(refresh && {
      metadataUrl: refresh.url,
      ...(row.metadataCa !== null && { metadataCa: metadataAuthoritiesOf(row).map(nameOf) }),
      refreshedAt: refresh.refreshedAt,
      refreshFailedAt: refresh.failedAt,
      refreshError: refresh.error,
    }),
  };
}

const viewOf = async ({ database }: Trustmint, row: PartnerRow): Promise<ReturnType<typeof publicView>> =>
  publicView(row, await findRefresh(database, row.name));

export function addIssuerCommands(program: Command, cli: Cli): void {
  const issuer = define(
    program,
    'issuer',
    'Manage partners: token services whose tokens log a user in here.',
    'trustmint issuer list',
  );

  withIssuerFlags(
    define(
      issuer,
      'add <name>',
      'Trust a partner. Its users are known as NAME\\subject.',
      'trustmint issuer add contoso --metadata FederationMetadata.xml --claim email',
    ),
  ).action(async (name: string, flags: IssuerFlags) => {
    if (!flags.metadata && !(flags.issuer && flags.cert))
      throw new UsageError('Give --metadata, or both --issuer and --cert.');
    const belief = await beliefFrom(flags);
    const edits = { ...(await keysFrom(cli, flags)), ...belief };
    await cli.using(async (trustmint) => {
      const row = await addPartner(trustmint, name, edits);
      cli.warn(...partnerWarnings(row, edits, trustmint.settings.providers));
      cli.done(
        await viewOf(trustmint, row),
        `Tokens of ${quote(row.issuer)} now log in users named ${row.name}\\subject.`,
      );
    });
  });

  withIssuerFlags(
    define(
      issuer,
      'set <name>',
      'Change a partner. A list replaces the old one; "none" empties it.',
      'trustmint issuer set contoso --cert old.crt --cert new.crt',
    ),
  ).action(async (name: string, flags: IssuerFlags) => {
    const belief = await beliefFrom(requireSomeFlag(flags));
    const followed =
      flags.ca !== undefined || isUrl(flags.metadata)
        ? await cli.using(async ({ database }) =>
            findRefresh(database, (await getPartner(database, name)).name),
          )
        : undefined;
    const edits = { ...(await keysFrom(cli, flags, followed)), ...belief };
    await cli.using(async (trustmint) => {
      const before = await getPartner(trustmint.database, name);
      const row = await editPartner(trustmint, name, edits);
      if (before.metadataUrl !== null && row.metadataUrl === null)
        cli.warn(
          `The keys of ${quote(row.name)} are no longer refreshed from ${before.metadataUrl}. To go back, give that URL to --metadata.`,
        );
      if (flags.metadata !== undefined && row.issuer !== before.issuer)
        cli.warn(
          `${flags.metadata} describes ${quote(row.issuer)}, which takes the place of ${quote(before.issuer)}. Is it the right partner's?`,
        );
      cli.warn(...partnerWarnings(row, edits, trustmint.settings.providers));
      cli.done(await viewOf(trustmint, row), `${quote(name)} was changed.`);
    });
  });

  define(issuer, 'list', 'List the partners.', 'trustmint issuer list').action(async () => {
    const [rows, refreshes] = await cli.using(({ database }) =>
      Promise.all([listPartners(database), listRefreshes(database)]),
    );
    const refreshOf = (row: PartnerRow): RefreshRow | undefined =>
      refreshes.find(({ name }) => name === row.name);
    cli.result(
      rows.map((row) => publicView(row, refreshOf(row))),
      table(rows, {
        NAME: (row) => row.name,
        ISSUER: (row) => row.issuer,
        ...(refreshes[0] && {
          METADATA: (row) => row.metadataUrl,
          REFRESHED: (row) => refreshOf(row)?.refreshedAt,
          ERROR: (row) => refreshOf(row)?.error,
        }),
      }),
    );
  });

  addRefreshCommand(issuer, cli);

  define(issuer, 'show <name>', 'Show a partner.', 'trustmint issuer show contoso').action(
    async (name: string) => {
      const view = await cli.using(async (trustmint) =>
        viewOf(trustmint, await getPartner(trustmint.database, name)),
      );
      cli.result(view, fields(view));
    },
  );

  define(
    issuer,
    'remove <name>',
    "Stop trusting a partner, and end its users' tokens.",
    'trustmint issuer remove contoso',
  ).action(async (name: string) => {
    await cli.using((trustmint) => removePartner(trustmint, name));
    cli.done({ name }, `${quote(name)} is no longer trusted.`);
  });
}
