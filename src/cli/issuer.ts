import { Option, type Command } from 'commander';
import { readNamedFile } from '../base/files.js';
import { quote } from '../base/text.js';
import { requireStrongRsa, thumbprintOf } from '../keys/certificate.js';
import { listPartners, type PartnerRow } from '../store/partners.js';
import {
  addPartner,
  editPartner,
  getPartner,
  removePartner,
  type PartnerEdits,
} from '../sts/manage-partners.js';
import { partnerOf } from '../sts/partners.js';
import { readFederationMetadata } from '../wstrust/metadata/federation-reader.js';
import { certificatesFrom } from './certificate-flags.js';
import { listed, repeated, requireSomeFlag, UsageError } from './input.js';
import { fields, table } from './print.js';
import { define, type Cli } from './session.js';

interface IssuerFlags {
  readonly metadata?: string;
  readonly issuer?: string;
  readonly cert?: string[];
  readonly claim?: string[];
}

function withIssuerFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--metadata <file>', "the partner's FederationMetadata.xml").conflicts(['issuer', 'cert']),
    )
    .option('--issuer <uri>', 'the Issuer in its tokens')
    .option('--cert <file>', 'a certificate that it signs with; may be repeated', repeated)
    .option('--claim <type>', 'a claim type that it may assert; may be repeated (default: none)', repeated);
}

async function editsFrom({ metadata, issuer, cert, claim }: IssuerFlags): Promise<PartnerEdits> {
  if (metadata === undefined)
    return { issuer, certificates: await certificatesFrom(cert), claimTypes: listed(claim) };
  const read = readFederationMetadata(await readNamedFile(metadata), metadata);
  for (const certificate of read.certificates) requireStrongRsa(certificate, metadata);
  return { ...read, claimTypes: listed(claim) };
}

function publicView(row: PartnerRow): Record<string, string | readonly string[]> {
  const sha256 = partnerOf(row).keys.map(({ certificate }) => thumbprintOf(certificate));
  return { name: row.name, issuer: row.issuer, sha256, claimTypes: row.claimTypes };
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
    const edits = await editsFrom(flags);
    const row = await cli.using((trustmint) => addPartner(trustmint, name, edits));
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
    const edits = await editsFrom(requireSomeFlag(flags));
    cli.done(
      publicView(await cli.using((trustmint) => editPartner(trustmint, name, edits))),
      `${quote(name)} was changed.`,
    );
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
