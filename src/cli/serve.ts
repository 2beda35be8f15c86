import type { Command } from 'commander';
import { authorityFile } from '../keys/generated-tls.js';
import { settingsSchema } from '../settings/schema.js';
import { requireLoopback, runDemo } from './demo.js';
import { parsedAs } from './input.js';
import { fields } from './print.js';
import { define, type Cli } from './session.js';

interface ServeFlags {
  readonly host?: string;
  readonly port?: string;
  readonly publicUrl?: string;
  readonly demo?: boolean;
}

/** Reports a bad value as wrong usage, and leaves it as text for the settings to read. */
function setting(name: 'port' | 'publicUrl'): (text: string) => string {
  return (text) => String(parsedAs<unknown>(settingsSchema.shape[name])(text));
}

export function addServeCommand(program: Command, cli: Cli): void {
  define(
    program,
    'serve',
    'Run the service. Creates and migrates what is missing.',
    'trustmint serve --host 0.0.0.0 --public-url https://sts.example.com:8443',
  )
    .option('--host <address>', 'the address to listen on (default: 127.0.0.1)')
    .option('--port <number>', 'the port to listen on (default: 8443)', setting('port'))
    .option('--public-url <url>', 'the address under which clients reach this service', setting('publicUrl'))
    .option('--demo', 'add a demo user and relying party, and get a token with them; loopback only')
    .action(async ({ demo, ...flags }: ServeFlags) => {
      const surroundings = await cli.surroundings(flags);
      const { settings, log } = surroundings;
      if (demo) requireLoopback(settings);
      const stopRequested = cli.terminal.untilStopped();
      const { startServer } = await import('../http/server.js');
      const server = await startServer(surroundings);
      try {
        const { publicUrl, port, trustmint } = server;
        const facts = {
          url: publicUrl,
          endpoint: `${publicUrl}/trust/13/usernamemixed`,
          issuer: (await trustmint.registry()).issuer,
          database: trustmint.database.kind,
          ...(!settings.tls.certFile && { ca: authorityFile(settings.home) }),
        };
        log.info({ ...facts, host: settings.host, port }, 'listening');
        const shown = demo ? await runDemo(server, cli.terminal) : undefined;
        const banner = `Trustmint is listening on ${settings.host}:${port}.\n${fields(facts)}`;
        cli.result({ ...facts, port, demo: shown?.data }, shown ? `${banner}\n\n${shown.text}` : banner);
        await stopRequested;
      } finally {
        await server.stop();
      }
      log.info('stopped');
    });
}
