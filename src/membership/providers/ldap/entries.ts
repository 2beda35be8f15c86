import type { Entry } from 'ldapts';
import { escapeFilterValue } from '../../../base/text/ldap-filter.js';
import { DAY } from '../../../base/time.js';

/** Read for every user, whatever the preset: each kind of directory marks a barred account in its own way. */
export const STATE_ATTRIBUTES = [
  'userAccountControl',
  'accountExpires',
  'pwdAccountLockedTime',
  'nsAccountLock',
  'shadowExpire',
];

export const BINARY_ATTRIBUTES = ['objectGUID', 'objectSid', 'sIDHistory'];

const ACCOUNT_DISABLED_BIT = 2;
const MILLISECONDS_FROM_1601_TO_1970 = 11_644_473_600_000;
/** The password policy's mark for "until an administrator says otherwise". */
const LOCKED_FOR_GOOD = '000001010000Z';

/** A server may spell an attribute's name in another case than it was asked for. */
export function rawValuesOf(entry: Entry, attribute: string): (string | Buffer)[] {
  const name = Object.keys(entry).find((key) => key.toLowerCase() === attribute.toLowerCase());
  return name === undefined ? [] : [entry[name] ?? []].flat();
}

/** Binary values become base64. */
export const valuesOf = (entry: Entry, attribute: string): string[] =>
  rawValuesOf(entry, attribute).map((value) =>
    typeof value === 'string' ? value : value.toString('base64'),
  );

export const bytesOf = (entry: Entry, attribute: string): Buffer[] =>
  rawValuesOf(entry, attribute).map((value) => Buffer.from(value));

export const textOf = (entry: Entry | undefined, attribute: string): string | undefined =>
  entry && rawValuesOf(entry, attribute)[0]?.toString();

/** MS-DTYP 2.4.2. A directory that only stands in for Active Directory may hold the text already. */
export function sidText(sid: Buffer): string {
  if (sid.length !== 8 + 4 * (sid[1] ?? 0)) return sid.toString();
  const parts = [sid.readUInt8(0), sid.readUIntBE(2, 6)];
  for (let offset = 8; offset < sid.length; offset += 4) parts.push(sid.readUInt32LE(offset));
  return `S-${parts.join('-')}`;
}

export function whyBarred(entry: Entry, now: Date): string | undefined {
  const first = (attribute: string): string => valuesOf(entry, attribute)[0] ?? '';
  const isDisabled =
    (Number(first('userAccountControl')) & ACCOUNT_DISABLED_BIT) !== 0 ||
    first('pwdAccountLockedTime') === LOCKED_FOR_GOOD ||
    first('nsAccountLock').toLowerCase() === 'true';
  if (isDisabled) return 'The account is disabled in the directory.';
  // In both, zero and less mean never.
  const [ticks, days] = [Number(first('accountExpires')), Number(first('shadowExpire'))];
  const ends = [
    ticks > 0 ? ticks / 10_000 - MILLISECONDS_FROM_1601_TO_1970 : Infinity,
    days > 0 ? days * DAY : Infinity,
  ];
  return Math.min(...ends) <= now.getTime() ? 'The account has expired in the directory.' : undefined;
}

/** Puts `value` into a filter as text, never as syntax. */
export function fillFilter(filter: string, placeholder: string, value: string): string {
  return filter.replaceAll(placeholder, () => escapeFilterValue(value));
}
