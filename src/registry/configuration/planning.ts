import { isDeepStrictEqual } from 'node:util';
import type { OperatorError } from '../../base/errors/operator-error.js';
import type { NamedUser } from '../user-names.js';
import type { Stored } from './entries.js';
import type { GivenFile } from './read/file.js';
import type { Problems } from './read/problems.js';

/** All that a plan follows from. Making one reads and writes nothing. */
export interface Planning {
  readonly file: GivenFile;
  readonly stored: Stored;
  readonly prune: boolean;
  readonly ourName: string | undefined;
  readonly providers: readonly { readonly name: string }[];
  /** For a service account that is new to its party, and is no partner's user. */
  readonly accountNamed: (name: string) => NamedUser | OperatorError;
  readonly problems: Problems;
}

/** What becomes of one relying party or partner. */
export interface Step<State> {
  readonly name: string;
  /** Undefined if it is not in the file. */
  readonly line?: number | undefined;
  readonly before?: State | undefined;
  readonly after?: State | undefined;
}

export const changes = ({ before, after }: Step<unknown>): boolean => !isDeepStrictEqual(before, after);

/** The members of `after` that differ. */
export function editsBetween<State extends object>(before: Partial<State>, after: State): Partial<State> {
  const differing = Object.entries(after).filter(
    ([name, value]) => !isDeepStrictEqual(value, before[name as keyof State]),
  );
  return Object.fromEntries(differing) as Partial<State>;
}
