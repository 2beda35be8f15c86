import type { Command } from 'commander';
import { messageOf } from '../base/operator-error.js';
import { masterKeySource } from '../keys/master-key.js';
import { openVault } from '../keys/vault.js';
import { restoreBackup, writeBackup } from '../store/backup.js';
import type { Admin } from '../store/change.js';
import { openDatabase, type OpenOptions } from '../store/open.js';
import type { Surroundings } from '../wiring.js';
import { requireNewFile } from './input.js';
import { define, type Cli } from './session.js';

export function addBackupCommands(program: Command, cli: Cli): void {
  // Not as for other commands, which would migrate what is to be saved, and make new keys for an empty database.
  async function usingDatabase(
    work: (admin: Admin & Surroundings) => Promise<void>,
    options?: OpenOptions,
  ): Promise<void> {
    const surroundings = await cli.surroundings();
    const database = await openDatabase(surroundings.settings, 'command', options);
    await work({ ...surroundings, database }).finally(() => database.close());
  }

  define(
    program,
    'backup <file>',
    'Write a consistent copy of the database. The master key is not in it.',
    'trustmint backup trustmint.backup',
  )
    .option('--force', 'replace the file if it exists')
    .action((file: string, { force }: { force?: boolean }) =>
      usingDatabase(
        async (admin) => {
          if (!force) requireNewFile(file, 'Choose another name, or give --force.');
          const rows = await writeBackup(admin, file);
          const warning = `The master key (${masterKeySource(admin.settings)}) is not in it. Keep that separately: the backup is of no use without it.`;
          cli.done({ file, rows }, `Wrote ${rows} rows to ${file}.`);
          cli.say(warning);
        },
        { asFound: true },
      ),
    );

  define(
    program,
    'restore <file>',
    'Load a backup into an empty database of either kind.',
    'TRUSTMINT_DATABASE_URL=postgres://… trustmint restore trustmint.backup',
  ).action((file: string) =>
    usingDatabase(async (admin) => {
      const rows = await restoreBackup(admin, file);
      cli.done({ file, rows }, `Restored ${rows} rows from ${file}.`);
      await openVault(admin, admin.settings).catch((error: unknown) =>
        cli.say(`One step is left. ${messageOf(error)}`),
      );
    }),
  );
}
