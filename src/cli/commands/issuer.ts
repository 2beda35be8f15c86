import { Option, type Command } from 'commander';
import { OperatorError } from '../../base/errors/operator-error.js';
import { Refusal } from '../../base/errors/refusal.js';
import { readNamedFile } from '../../base/files/durable-files.js';
import { quote } from '../../base/text/text.js';
import { asLines } from '../../claims/rule-language/rule-set.js';
import { requireStrongRsa, thumbprintOf, weaknessOf } from '../../keys/certificate.js';
import {
  addPartner,
  editPartner,
  getPartner,
  removePartner,
  type PartnerEdits,
} from '../../registry/manage-partners.js';
import { partnerOf } from '../../registry/partners.js';
import { listPartners, type PartnerRow } from '../../store/tables/partners.js';
import { readFederationMetadata, type MetadataDocument } from '../../wstrust/metadata/federation-reader.js';
import { define, type Cli } from '../session.js';
import { listed, once, repeated, requireSomeFlag, UsageError } from '../terminal/input.js';
import { fields, table } from '../terminal/print.js';
import { metadataWarnings, partnerWarnings } from '../warnings/partner.js';
import { certificatesFrom } from './certificate-flags.js';
import { claimRulesFrom } from './rule-flags.js';

interface IssuerFlags {
  readonly metadata?: string;
  readonly issuer?: string;
  readonly cert?: string[];
  readonly claim?: string[];
  readonly rules?: string;
}

function withIssuerFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--metadata <file>', "the partner's FederationMetadata.xml")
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

async function editsFrom(
  cli: Cli,
  { metadata, issuer, cert, claim, rules }: IssuerFlags,
): Promise<PartnerEdits> {
  const belief = { claimTypes: listed(claim), acceptanceRules: await claimRulesFrom(rules, 'acceptance') };
  if (metadata === undefined) {
    const certificates = await certificatesFrom(cert, 'rsa', { cli, use: 'signing', several: true });
    return { issuer, certificates, ...belief };
  }
  const read = await readMetadataFile(metadata);
  const certificates = read.certificates.filter((certificate) => !weaknessOf(certificate));
  if (!certificates[0]) for (const certificate of read.certificates) requireStrongRsa(certificate, metadata);
  cli.warn(...metadataWarnings(read, metadata, cli.terminal.clock()));
  return { issuer: read.issuer, certificates, ...belief };
}

async function readMetadataFile(path: string): Promise<MetadataDocument> {
  if (/^https?:\/\//i.test(path))
    throw new OperatorError('--metadata takes a file. Download the document first.');
  try {
    return readFederationMetadata(await readNamedFile(path), path);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    throw new OperatorError(
      `${path} is not federation metadata. ${error.problem} A browser may have saved its own view of it, or a login page.`,
    );
  }
}

function publicView(row: PartnerRow): Record<string, string | readonly string[]> {
  const sha256 = partnerOf(row).keys.map(({ certificate }) => thumbprintOf(certificate));
  return {
    name: row.name,
    issuer: row.issuer,
    sha256,
    claimTypes: row.claimTypes,
    ...(row.acceptanceRules !== null && { rules: asLines(row.acceptanceRules) }),
  };
}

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
    const edits = await editsFrom(cli, flags);
    const row = await cli.using((trustmint) => addPartner(trustmint, name, edits));
    cli.warn(...partnerWarnings(row, edits, (await cli.dependencies()).settings.providers));
    cli.done(publicView(row), `Tokens of ${quote(row.issuer)} now log in users named ${row.name}\\subject.`);
  });

  withIssuerFlags(
    define(
      issuer,
      'set <name>',
      'Change a partner. A list replaces the old one; "none" empties it.',
      'trustmint issuer set contoso --cert old.crt --cert new.crt',
    ),
  ).action(async (name: string, flags: IssuerFlags) => {
    const edits = await editsFrom(cli, requireSomeFlag(flags));
    await cli.using(async (trustmint) => {
      const before = await getPartner(trustmint.database, name);
      const row = await editPartner(trustmint, name, edits);
      if (flags.metadata !== undefined && row.issuer !== before.issuer)
        cli.warn(
          `${flags.metadata} describes ${quote(row.issuer)}, which takes the place of ${quote(before.issuer)}. Is it the right partner's?`,
        );
      cli.warn(...partnerWarnings(row, edits, trustmint.settings.providers));
      cli.done(publicView(row), `${quote(name)} was changed.`);
    });
  });

  define(issuer, 'list', 'List the partners.', 'trustmint issuer list').action(async () => {
    const rows = await cli.using(({ database }) => listPartners(database));
    cli.result(rows.map(publicView), table(rows, { NAME: (row) => row.name, ISSUER: (row) => row.issuer }));
  });

  define(issuer, 'show <name>', 'Show a partner.', 'trustmint issuer show contoso').action(
    async (name: string) => {
      const view = publicView(await cli.using(({ database }) => getPartner(database, name)));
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
