// Makes partners of claims provider trusts.
import { hash } from 'node:crypto';
import { characterUnfitForXml, quote } from '../base/text/text.js';
import { OWN_AUTHORITIES } from '../claims/rule-language/claim.js';
import { distinct } from '../keys/certificate.js';
import { LOCAL } from '../membership/principal.js';
import type { PartnerEntry } from '../registry/configuration/document.js';
import { certificateIn, reportRevocationCheck } from './certificates.js';
import { itemsOf } from './clixml.js';
import { identifiersOf } from './identifiers.js';
import { reportOtherProperties } from './other-properties.js';
import { sortRules } from './rules.js';
import type { Trust } from './trust.js';

/** What the installation calls itself and its membership providers, as far as that is known. */
export interface OwnNames {
  readonly issuer: string | undefined;
  readonly providers: readonly string[];
}

export function partnersFrom(trusts: readonly Trust[], own: OwnNames): Map<Trust, PartnerEntry> {
  const byIssuer = new Map<string, Trust>();
  for (const trust of trusts) {
    const issuer = identifiersOf(trust)[0]?.trim() ?? '';
    const holder = byIssuer.get(issuer);
    if (trust.flag('IsLocal') || trust.object.types.some((type) => /L(ocal|dap)ClaimsProvider/.test(type)))
      trust.report(
        'closed',
        'This is an LDAP directory, and no partner. Add it to trustmint.yaml as a provider.',
      );
    else if (!/^\P{Cc}{1,1024}$/u.test(issuer) || characterUnfitForXml(issuer))
      trust.report('closed', `The trust is left out, as its identifier ${quote(issuer)} cannot be stored.`);
    else if (OWN_AUTHORITIES.includes(issuer) || issuer === own.issuer)
      trust.report('closed', `The trust is left out, as ${quote(issuer)} stands for this service itself.`);
    else if (holder) {
      const message = `The trusts ${quote(holder.name)} and ${quote(trust.name)} have the same identifier. Only the first is kept.`;
      for (const each of [holder, trust]) each.report('closed', message);
    } else byIssuer.set(issuer, trust);
  }

  const uses = new Map([LOCAL, ...own.providers].map((name) => [name, 1]));
  for (const word of [...byIssuer.values()].map(wordFor)) uses.set(word, (uses.get(word) ?? 0) + 1);
  return new Map(
    [...byIssuer].map(([issuer, trust]) => {
      const word = wordFor(trust);
      // All who share a word get an ending, so that the order of the trusts plays no part. No word has a dot.
      const isFree = word !== '' && uses.get(word) === 1;
      const name = isFree ? word : `${word || 'partner'}.${hash('sha256', issuer, 'hex').slice(0, 10)}`;
      return [trust, partnerFrom(trust, name, issuer)];
    }),
  );
}

function wordFor({ name }: Trust): string {
  return name
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .slice(0, 40)
    .replace(/^-|-$/g, '');
}

function partnerFrom(trust: Trust, name: string, issuer: string): PartnerEntry {
  trust.requireEnabled();
  const { text: rules, refused } = sortRules(trust, 'AcceptanceTransformRules', 'acceptance');
  for (const { message, rule } of refused) trust.report('closed', `${message} The rule is left out.`, rule);
  const certificates = signingCertificatesOf(trust);
  const metadataUrl = metadataUrlOf(trust);
  trust.report('note', `The name and the NameID of each of its users begin with "${name}\\".`);
  reportOtherProperties(trust);
  // A partner cannot be disabled. With no key, and nowhere to fetch one, it logs nobody in.
  return trust.isClosed
    ? { name, issuer, certificates: [], rules }
    : { name, issuer, ...(metadataUrl !== undefined && { metadataUrl }), certificates, rules };
}

function signingCertificatesOf(trust: Trust): string[] {
  const read = itemsOf(trust.value('TokenSigningCertificates')).map(certificateIn);
  const usable = distinct(read.filter((each) => typeof each !== 'string'));
  for (const problem of new Set(read.filter((each) => typeof each === 'string')))
    trust.report('warning', `TokenSigningCertificates ${problem}.`);
  if (usable[0]) reportRevocationCheck(trust, 'SigningCertificateRevocationCheck');
  else trust.report('closed', 'The trust has no token-signing certificate that can be used.');
  return usable.map((certificate) => certificate.toString());
}

function metadataUrlOf(trust: Trust): string | undefined {
  const given = trust.text('MetadataUrl').trim();
  const isUpdated = trust.flag('AutoUpdateEnabled');
  // AD FS updates only a trust that it monitors.
  const isMonitored = trust.flag('MonitoringEnabled') !== false;
  if (given === '') return undefined;
  const url = URL.canParse(given) ? new URL(given) : undefined;
  const isFit = url?.protocol === 'https:' && !url.username && !url.password;
  if (isFit && isUpdated && isMonitored) return url.href;
  const reason = isFit ? 'AD FS does not update the trust from it' : 'It must be HTTPS, with no user name';
  trust.report('note', `Not carried over: MetadataUrl. ${reason}, so change the certificates yourself.`);
  return undefined;
}
