import type { Command } from 'commander';
import { messageOf } from '../base/operator-error.js';
import { masterKeySource } from '../keys/master-key.js';
import { openVault } from '../keys/vault.js';
import { restoreBackup, writeBackup } from '../store/backup.js';
import { openDatabase } from '../store/open.js';
import { requireNewFile } from './input.js';
import { define, type Cli } from './session.js';

export function addBackupCommands(program: Command, cli: Cli): void {
  define(
    program,
    'backup <file>',
    'Write a consistent copy of the database. The master key is not in it.',
    'trustmint backup trustmint.backup',
  )
    .option('--force', 'replace the file if it exists')
    .action((file: string, { force }: { force?: boolean }) =>
      cli.using(async (trustmint) => {
        if (!force) requireNewFile(file, 'Choose another name, or give --force.');
        const rows = await writeBackup(trustmint, file);
        const warning = `The master key (${masterKeySource(trustmint.settings)}) is not in it. Keep that separately: the backup is of no use without it.`;
        cli.done({ file, rows }, `Wrote ${rows} rows to ${file}.`);
        cli.say(warning);
      }),
    );

  define(
    program,
    'restore <file>',
    'Load a backup into an empty database of either kind.',
    'TRUSTMINT_DATABASE_URL=postgres://… trustmint restore trustmint.backup',
  ).action(async (file: string) => {
    // Not opened as for other commands, which would make new keys for the empty database.
    const surroundings = await cli.surroundings();
    const admin = { ...surroundings, database: await openDatabase(surroundings.settings, 'command') };
    try {
      const rows = await restoreBackup(admin, file);
      cli.done({ file, rows }, `Restored ${rows} rows from ${file}.`);
      await openVault(admin, surroundings.settings).catch((error: unknown) =>
        cli.say(`One step is left. ${messageOf(error)}`),
      );
    } finally {
      await admin.database.close();
    }
  });
}
