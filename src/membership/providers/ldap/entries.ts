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

export const BINARY_ATTRIBUTES = ['objectGUID', 'objectSid'];

const ACCOUNT_DISABLED_BIT = 2;
const MILLISECONDS_FROM_1601_TO_1970 = 11_644_473_600_000;
/** The password policy's mark for "until an administrator says otherwise". */
const LOCKED_FOR_GOOD = '000001010000Z';

/** A server may spell an attribute's name in another case than it was asked for. Binary values become base64. */
export function valuesOf(entry: Entry, attribute: string): string[] {
  const name = Object.keys(entry).find((key) => key.toLowerCase() === attribute.toLowerCase());
  const values = name === undefined ? [] : [entry[name] ?? []].flat();
  return values.map((value) => (typeof value === 'string' ? value : value.toString('base64')));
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
