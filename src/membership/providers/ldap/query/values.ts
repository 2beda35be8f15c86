// Writes an attribute's values as AD FS does: a SID as S-1-5-…, other binary values as base64.
import { isUtf8 } from 'node:buffer';
import type { Client } from 'ldapts';
import { fillFilter, sidText, textOf } from '../entries.js';
import { unlessRefused } from '../search.js';

export type Syntax = 'sid' | 'binary' | 'text';

/** For a directory whose schema we cannot read. */
const SID_NAME = /^(objectSid|sIDHistory|securityIdentifier|tokenGroups.*)$/i;
const BINARY_NAME = /(GUID|photo|certificate|PKCS12|^userPassword|^audio|^logonHours)$/i;

const BY_ATTRIBUTE_SYNTAX: Readonly<Record<string, Syntax>> = {
  '2.5.5.10': 'binary',
  '2.5.5.15': 'binary',
  '2.5.5.17': 'sid',
};

/** Bytes can look like text by chance, so the schema decides. An attribute's syntax never changes. */
export class Syntaxes {
  private readonly known = new Map<string, Syntax>();

  async of(client: Client, schemaDn: string | undefined, attribute: string): Promise<Syntax> {
    const syntax = this.known.get(attribute) ?? (await readSyntax(client, schemaDn, attribute));
    this.known.set(attribute, syntax);
    return syntax;
  }
}

async function readSyntax(client: Client, schemaDn: string | undefined, attribute: string): Promise<Syntax> {
  const filter = fillFilter(
    /^\d/.test(attribute) ? '(attributeID={a})' : '(lDAPDisplayName={a})',
    '{a}',
    attribute,
  );
  const found =
    schemaDn === undefined
      ? undefined
      : await unlessRefused(
          client.search(schemaDn, { scope: 'one', filter, attributes: ['attributeSyntax'] }),
        );
  const syntax = textOf(found?.searchEntries[0], 'attributeSyntax');
  if (syntax) return BY_ATTRIBUTE_SYNTAX[syntax] ?? 'text';
  if (SID_NAME.test(attribute)) return 'sid';
  return BINARY_NAME.test(attribute) ? 'binary' : 'text';
}

export function claimValueOf(bytes: Buffer, syntax: Syntax): string {
  if (syntax === 'sid') return sidText(bytes);
  return bytes.toString(syntax === 'text' && isUtf8(bytes) ? 'utf8' : 'base64');
}
