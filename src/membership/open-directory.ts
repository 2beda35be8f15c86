import { foldName } from '../base/text.js';
import type { Clock } from '../base/time.js';
import type { ProviderSettings } from '../settings/providers.js';
import type { Settings } from '../settings/schema.js';
import type { Directory, Source } from './directory.js';
import { guarded } from './guarded.js';
import { moduleProvider } from './module-provider.js';
import { LOCAL } from './principal.js';
import type { MembershipProvider } from './provider.js';
import { sqlProvider } from './sql-provider.js';

/** Connects to nothing yet, so a directory that is down does not stop the start. */
export async function openDirectory(
  settings: Settings,
  clock: Clock,
  local: Source['provider'],
): Promise<Directory> {
  const open = async (each: Exclude<ProviderSettings, { type: 'database' }>): Promise<MembershipProvider> => {
    if (each.type === 'sql') return sqlProvider(each);
    if (each.type === 'module') return moduleProvider(each, settings.home);
    return (await import('./ldap/provider.js')).ldapProvider(each, settings.home, clock);
  };
  const directory: Source[] = [];
  for (const each of settings.providers) {
    const domains = each.domains.map(foldName);
    if (each.type === 'database') directory.push({ name: LOCAL, domains, provider: local });
    else
      directory.push({
        name: each.name,
        domains,
        provider: guarded(each.name, each.timeout, await open(each)),
      });
  }
  return directory;
}

export async function closeDirectory(directory: Directory): Promise<void> {
  await Promise.allSettled(directory.map(async ({ provider }) => provider.close?.()));
}
