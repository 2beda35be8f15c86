import { randomUUID } from 'node:crypto';
import { userInfo } from 'node:os';
import type { Command } from 'commander';
import type { Call } from '../base/call.js';
import { createLog } from '../base/log.js';
import { printableLines } from '../base/text.js';
import { loadSettings, type SettingFlags } from '../settings/load.js';
import { openTrustmint, type Surroundings, type Trustmint } from '../wiring.js';
import type { Terminal } from './terminal.js';

/** What every command is handed. */
export interface Cli {
  readonly terminal: Terminal;
  readonly surroundings: (flags?: SettingFlags) => Promise<Surroundings>;
  /** Opens Trustmint for the length of `work`, whether or not a server is running. */
  readonly using: <T>(work: (trustmint: Trustmint) => Promise<T>) => Promise<T>;
  /** Prints a result: `data` with --json, otherwise `text`. */
  readonly result: (data: unknown, text: string) => void;
  /** The same for text that a program reads: it is byte-exact, unless it goes to a terminal. */
  readonly document: (data: unknown, text: string, forTerminal?: (text: string) => string) => void;
  /** Reports a change: `data` with --json, otherwise a message on standard error. */
  readonly done: (data: unknown, message: string) => void;
  readonly say: (message: string) => void;
  /** Set by a command that ran to its end and found a failure. */
  exitCode: number;
}

export function createCli(program: Command, terminal: Terminal): Cli {
  const shared = (): { home?: string; json?: boolean } => program.opts();
  const say = (message: string): void => void terminal.stderr.write(`${printableLines(message)}\n`);
  const result = (data: unknown, text: string): void =>
    void terminal.stdout.write(`${printableLines(shared().json ? JSON.stringify(data, null, 2) : text)}\n`);

  async function surroundings(flags: SettingFlags = {}): Promise<Surroundings> {
    const settings = await loadSettings({ ...flags, home: shared().home }, terminal.environment);
    const log = createLog(settings.logLevel, terminal.stderr);
    return { settings, log, clock: terminal.clock, operator: `operator ${accountName(terminal)}` };
  }

  return {
    terminal,
    surroundings,
    async using(work) {
      const trustmint = await openTrustmint(await surroundings(), 'command');
      return work(trustmint).finally(() => trustmint.close());
    },
    result,
    document(data, text, forTerminal = printableLines) {
      if (shared().json) result(data, text);
      else terminal.stdout.write(`${terminal.stdout.isTTY ? forTerminal(text) : text}\n`);
    },
    done: (data, message) => (shared().json ? result(data, '') : say(message)),
    say,
    exitCode: 0,
  };
}

/** Adds a command, with the example that its help shows. */
export function define(parent: Command, usage: string, description: string, example: string): Command {
  return parent.command(usage).description(description).addHelpText('after', `\nExample:\n  ${example}`);
}

/** A request that the operator makes directly. */
export function operatorCall(now: Date): Call {
  return { id: randomUUID(), now, address: '127.0.0.1', known: {} };
}

function accountName({ environment }: Terminal): string {
  try {
    const { username } = userInfo();
    return environment.SUDO_USER ? `${environment.SUDO_USER} as ${username}` : username;
  } catch {
    // A container may run under a number that has no account.
    return String(process.getuid?.());
  }
}
