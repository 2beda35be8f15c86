import type { Command } from 'commander';
import { OperatorError } from '../../../base/errors/operator-error.js';
import { quote } from '../../../base/text/text.js';
import { getPartner } from '../../../registry/manage-partners.js';
import { refreshPartner, type RefreshResult } from '../../../registry/partner-metadata/refresh.js';
import type { Sql } from '../../../store/database.js';
import { beginFetch, listRefreshes } from '../../../store/tables/partner-refreshes.js';
import { define, type Cli } from '../../session.js';

async function namesToRefresh(sql: Sql, given: string | undefined): Promise<string[]> {
  if (given === undefined) return (await listRefreshes(sql)).map(({ name }) => name);
  const { name, metadataUrl } = await getPartner(sql, given);
  if (metadataUrl !== null) return [name];
  throw new OperatorError(
    `${quote(name)} has no metadata URL. Give it one with "issuer set ${name} --metadata URL".`,
  );
}

function describe(result: RefreshResult): string {
  switch (result.outcome) {
    case 'unchanged':
      return 'its keys are unchanged.';
    case 'overtaken':
      return 'it was changed or refreshed meanwhile, so this fetch was not used.';
    case 'failed':
      return `the refresh failed, and its last good keys are kept. ${result.error}`;
    case 'changed':
      return [
        'its keys changed.',
        ...result.added.map((thumbprint) => `  added    ${thumbprint}`),
        ...result.removed.map((thumbprint) => `  removed  ${thumbprint}`),
      ].join('\n');
  }
}

export function addRefreshCommand(issuer: Command, cli: Cli): void {
  define(
    issuer,
    'refresh [name]',
    'Fetch the metadata of a partner, or of all that have a URL, now. Exits 1 on a failure.',
    'trustmint issuer refresh contoso',
  ).action((given: string | undefined) =>
    cli.using(async (trustmint) => {
      const { database, clock } = trustmint;
      const refresh = async (name: string): Promise<RefreshResult & { name: string }> => {
        const fetch = await beginFetch(database, name, clock());
        return { name, ...(fetch ? await refreshPartner(trustmint, fetch) : { outcome: 'overtaken' }) };
      };
      const results = await Promise.all((await namesToRefresh(database, given)).map(refresh));
      const lines = results.map((result) => `${result.name}: ${describe(result)}`);
      cli.done(results, lines.join('\n') || 'No partner has a metadata URL.');
      if (results.some(({ outcome }) => outcome === 'failed')) cli.exitCode = 1;
    }),
  );
}
