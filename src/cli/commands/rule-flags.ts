// Flags that name a file of rules, or "none".
import { readNamedFile } from '../../base/files/durable-files.js';
import type { RuleUse } from '../../claims/rule-language/check.js';
import { NO_RULES, readClaimRules, readRules, type Rules } from '../../claims/rules-file.js';

export async function rulesFrom(path: string | undefined): Promise<Rules | undefined> {
  if (path === undefined) return undefined;
  return path === 'none' ? NO_RULES : readRules(await readNamedFile(path), path);
}

export async function claimRulesFrom(
  path: string | undefined,
  use: RuleUse,
  shownAs = 'rules',
): Promise<string | null | undefined> {
  if (path === undefined) return undefined;
  return path === 'none' ? null : readClaimRules(await readNamedFile(path), path, use, shownAs);
}
