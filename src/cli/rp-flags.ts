import type { Command } from 'commander';
import { DAY, HOUR, SECOND } from '../base/time.js';
import { duration } from '../settings/values.js';
import type { PolicyEdits } from '../sts/manage-relying-parties.js';
import { parsedAs, repeated } from './input.js';

export interface PolicyFlags {
  readonly lifetime?: number;
  readonly backdate?: number;
  readonly release?: string[];
  readonly requireRole?: string[];
}

/** `rp add` and `rp set` take the same flags. A list that is given replaces the old one; `none` empties it. */
export function withPolicyFlags(command: Command): Command {
  return command
    .option(
      '--lifetime <duration>',
      'how long a token lasts (default: 1h)',
      parsedAs(duration(SECOND, 365 * DAY)),
    )
    .option(
      '--backdate <duration>',
      'put NotBefore this far in the past (default: 0)',
      parsedAs(duration(0, HOUR)),
    )
    .option(
      '--release <type>',
      'a claim type to release; may be repeated (default: name, email, role)',
      repeated,
    )
    .option(
      '--require-role <role>',
      'issue only to users with one of these roles; may be repeated',
      repeated,
    );
}

const listed = (values: string[] | undefined): string[] | undefined =>
  values?.join() === 'none' ? [] : values;

export function editsFrom(flags: PolicyFlags): PolicyEdits {
  return {
    lifetime: flags.lifetime,
    backdate: flags.backdate,
    release: listed(flags.release),
    requiredRoles: listed(flags.requireRole),
  };
}
