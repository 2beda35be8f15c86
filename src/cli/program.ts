import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf, messageOf, OperatorError } from '../base/errors/operator-error.js';
import { Refusal } from '../base/errors/refusal.js';
import { writeFailure } from '../base/files/durable-files.js';
import { printableLines } from '../base/text/text.js';
import { TrustmintError } from '../client/https.js';
import { addAdfsCommands } from './commands/adfs.js';
import { addAuditCommand } from './commands/audit.js';
import { addBackupCommands } from './commands/backup.js';
import { addClientConfigCommand } from './commands/client-config.js';
import { addConfigurationCommands } from './commands/configuration.js';
import { addExplainCommand } from './commands/explain.js';
import { addIssuerCommands } from './commands/issuer/manage.js';
import { addKeysCommands } from './commands/keys/lifecycle.js';
import { addRelyingPartyCommands } from './commands/rp/manage.js';
import { addInitCommand, addServeCommand } from './commands/serve.js';
import { addTokenCommands } from './commands/token.js';
import { addUserCommands } from './commands/user/manage.js';
import { createCli, type Cli } from './session.js';
import { UsageError } from './terminal/input.js';
import type { Terminal } from './terminal/terminal.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const COMMANDS = [
  addServeCommand,
  addInitCommand,
  addUserCommands,
  addRelyingPartyCommands,
  addIssuerCommands,
  addConfigurationCommands,
  addKeysCommands,
  addTokenCommands,
  addExplainCommand,
  addClientConfigCommand,
  addAdfsCommands,
  addAuditCommand,
  addBackupCommands,
];

/** Returns the exit code: 0 for success, 1 for failure, 2 for wrong usage. */
export async function runCommand(args: readonly string[], terminal: Terminal): Promise<number> {
  const program = new Command('trustmint')
    .description('A WS-Trust security token service.')
    .version(version)
    .option('--home <folder>', 'where trustmint.yaml, keys/ and data/ are (default: TRUSTMINT_HOME, or here)')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', '\nExample:\n  trustmint serve --demo')
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => void terminal.stdout.write(text),
      writeErr: (text) => void terminal.stderr.write(printableLines(text)),
      // The value of a mistyped flag, as in --password=…, may be a secret.
      outputError: (text, write) => write(text.replace(/(unknown option '[^=']*)=[^]*'/, "$1'")),
    })
    .showHelpAfterError('Add --help to see the usage and an example.')
    .exitOverride();
  const cli = createCli(program, terminal);
  for (const addCommands of COMMANDS) addCommands(program, cli);

  try {
    await program.parseAsync(args, { from: 'user' }).catch((error: unknown) => {
      // That is how --help and --version end.
      if (!(error instanceof CommanderError) || error.exitCode !== 0) throw error;
    });
    await requireOutputWritten(cli);
    return cli.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return 2;
    cli.say(`error: ${describeFailure(error)}`);
    return error instanceof UsageError ? 2 : 1;
  }
}

async function requireOutputWritten({ terminal, ifOutputIsLost }: Cli): Promise<void> {
  const failure = await terminal.outputFailure?.();
  // A reader such as `head` may stop when it has enough.
  if (!failure || (codeOf(failure) === 'EPIPE' && !ifOutputIsLost)) return;
  const known = writeFailure('to standard output', failure);
  const problem =
    known === failure ? `Cannot write to standard output: ${failure.message}.` : messageOf(known);
  throw new OperatorError([problem, ifOutputIsLost].filter(Boolean).join(' '));
}

function describeFailure(error: unknown): string {
  if (error instanceof Refusal) return [error.problem, error.detail ?? error.entry.fix].join(' ');
  const isExpected =
    [OperatorError, UsageError, TrustmintError].some((kind) => error instanceof kind) || codeOf(error);
  return isExpected || !(error instanceof Error) ? messageOf(error) : (error.stack ?? error.message);
}
