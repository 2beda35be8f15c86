import type { Log } from '../../base/log.js';
import { foldName } from '../../base/text/text.js';
import type { Clock } from '../../base/time.js';
import { AD_AUTHORITY } from '../../claims/rule-language/claim.js';
import type { ProviderSettings } from '../../settings/providers.js';
import type { Settings } from '../../settings/schema.js';
import type { BuiltInProvider, Directory, Source } from '../directory.js';
import { LOCAL } from '../principal.js';
import type { MembershipProvider } from '../provider.js';
import { guarded } from './guarded.js';
import { moduleProvider } from './module.js';
import { sqlProvider } from './sql.js';

/** All but our own database, by name. */
export type OutsideProviders = ReadonlyMap<string, BuiltInProvider>;

/** Connects to nothing yet, so a directory that is down does not stop the start. */
export async function openOutsideProviders({
  settings,
  clock,
  log,
}: {
  settings: Settings;
  clock: Clock;
  log: Log;
}): Promise<OutsideProviders> {
  const open = async (each: Exclude<ProviderSettings, { type: 'database' }>): Promise<MembershipProvider> => {
    if (each.type === 'sql') return sqlProvider(each);
    if (each.type === 'module') return moduleProvider(each, settings.home);
    return (await import('./ldap/provider.js')).ldapProvider(each, settings.home, clock);
  };
  const providers = new Map<string, MembershipProvider>();
  try {
    for (const each of settings.providers) {
      if (each.type === 'database') continue;
      const provider = await open(each);
      const builtIn = each.type === 'ldap' ? provider : undefined;
      providers.set(each.name, guarded(each.name, each.timeout, provider, log, builtIn));
    }
  } catch (error) {
    await closeOutsideProviders(providers);
    throw error;
  }
  return providers;
}

export async function closeOutsideProviders(providers: OutsideProviders): Promise<void> {
  await Promise.allSettled(Array.from(providers.values(), async (provider) => provider.close?.()));
}

export function directoryOf(
  settings: Settings,
  outside: OutsideProviders,
  local: Source['provider'],
): Directory {
  return settings.providers.flatMap((each) => {
    const [name, provider] = each.type === 'database' ? [LOCAL, local] : [each.name, outside.get(each.name)];
    const issuer = each.type === 'ldap' && each.preset === 'active-directory' ? AD_AUTHORITY : undefined;
    return provider ? { name, provider, issuer, domains: each.domains.map(foldName) } : [];
  });
}
