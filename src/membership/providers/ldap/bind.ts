// Checks a password, and finds out for the log why it is refused.
import { Control, ResultCodeError, type BerReader, type Client } from 'ldapts';
import { WRONG_PASSWORD } from '../../directory.js';

/** constraintViolation and unwillingToPerform are how some servers say "locked"; 48 is "has no password". */
const REFUSED_BIND_CODES = [19, 48, 49, 53];

const EXPIRED = 'The password has expired.';
const MUST_CHANGE = 'The password must be changed before the user can log in.';
const LOCKED = 'The account is locked in the directory.';

/** By the Windows error that Active Directory names in its message, as in "data 52e". */
const WINDOWS_REASONS: Readonly<Record<string, string>> = {
  '525': 'The directory does not know the account.',
  '52e': WRONG_PASSWORD,
  '52f': 'A restriction on the account, such as Protected Users, forbids this login.',
  '530': 'The account may not log in at this time of day.',
  '531': 'The account may log in only from certain workstations.',
  '532': EXPIRED,
  '533': 'The account is disabled in the directory.',
  '568': 'The user is in too many groups to log in.',
  '569': 'The account has no right to log in over the network.',
  '701': 'The account has expired in the directory.',
  '773': MUST_CHANGE,
  '775': LOCKED,
};

const POLICY_REASONS = [EXPIRED, LOCKED, MUST_CHANGE];
const [WARNING_TAG, ERROR_TAG] = [0xa0, 0x81];

/** Of draft-behera-ldap-password-policy. ldapts reads the response's control into the request's. */
class PasswordPolicy extends Control {
  reason: string | undefined;

  constructor() {
    super('1.3.6.1.4.1.42.2.27.8.5.1');
  }

  protected override parseControl(reader: BerReader): void {
    if (reader.readSequence() === null) return;
    if (reader.peek() === WARNING_TAG) reader.readString(WARNING_TAG, true);
    if (reader.peek() === ERROR_TAG)
      this.reason = POLICY_REASONS[reader.readString(ERROR_TAG, true)?.[0] ?? -1];
  }
}

/** Undefined if the directory takes the password. The server's own words are left out, as they could hold it. */
export async function whyBindFails(
  client: Client,
  dn: string,
  password: string,
): Promise<string | undefined> {
  const policy = new PasswordPolicy();
  try {
    await client.bind(dn, password, policy);
    return undefined;
  } catch (error) {
    if (!(error instanceof ResultCodeError && REFUSED_BIND_CODES.includes(error.code))) throw error;
    const data = /\bdata ([\da-f]{3})\b/i.exec(error.message)?.[1]?.toLowerCase();
    if (data) return WINDOWS_REASONS[data] ?? `The directory refused the login with the error data ${data}.`;
    if (policy.reason) return policy.reason;
    return error.code === 49
      ? WRONG_PASSWORD
      : `The directory refused the login with the result ${error.code}.`;
  }
}
