import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { codeOf, messageOf, OperatorError } from '../base/operator-error.js';
import { Refusal } from '../base/refusal.js';
import { printableLines } from '../base/text.js';
import { TrustmintError } from '../client/https.js';
import { addAuditCommand } from './audit.js';
import { addBackupCommands } from './backup.js';
import { addClientConfigCommand } from './client-config.js';
import { addExplainCommand } from './explain.js';
import { UsageError } from './input.js';
import { addIssuerCommands } from './issuer.js';
import { addKeysCommands } from './keys.js';
import { addRelyingPartyCommands } from './rp.js';
import { addInitCommand, addServeCommand } from './serve.js';
import { createCli } from './session.js';
import type { Terminal } from './terminal.js';
import { addTokenCommands } from './token.js';
import { addUserCommands } from './user.js';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

const COMMANDS = [
  addServeCommand,
  addInitCommand,
  addUserCommands,
  addRelyingPartyCommands,
  addIssuerCommands,
  addKeysCommands,
  addTokenCommands,
  addExplainCommand,
  addClientConfigCommand,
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
    await program.parseAsync(args, { from: 'user' });
    return cli.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    cli.say(`error: ${describeFailure(error)}`);
    return error instanceof UsageError ? 2 : 1;
  }
}

function describeFailure(error: unknown): string {
  if (error instanceof Refusal) return [error.problem, error.detail ?? error.entry.fix].join(' ');
  const isExpected =
    [OperatorError, UsageError, TrustmintError].some((kind) => error instanceof kind) || codeOf(error);
  return isExpected || !(error instanceof Error) ? messageOf(error) : (error.stack ?? error.message);
}
