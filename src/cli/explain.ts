import type { Command } from 'commander';
import { printable } from '../base/text.js';
import { parseInstant } from '../base/time.js';
import type { Finding } from '../explain/report.js';
import { scalar } from '../settings/values.js';
import { certificatesFrom } from './certificate-flags.js';
import { ipAddress, parsedAs, readInput } from './input.js';
import { define, operatorCall, type Cli } from './session.js';

interface ExplainFlags {
  readonly at?: Date;
  readonly rp?: string;
  readonly address?: string;
  readonly tlsCertificate?: string;
}

const MARKS = { pass: '✓', fail: '✗', note: '!' };
const STEP_WIDTH = 'relying party'.length;

function describe({ step, mark, text, code, detail, fix }: Finding): string {
  const lines = [...text.split('\n'), detail, fix && `Fix: ${fix}`, code && `Code: ${code}`].filter(
    (line) => line !== undefined,
  );
  return `${MARKS[mark]} ${step.padEnd(STEP_WIDTH)}  ${lines.map(printable).join(`\n${' '.repeat(STEP_WIDTH + 4)}`)}`;
}

export function addExplainCommand(program: Command, cli: Cli): void {
  define(
    program,
    'explain <file>',
    'Say why a captured request, reply or token fails. Changes nothing; exits 1 on a failure.',
    'trustmint explain request.xml',
  )
    .option(
      '--at <time>',
      'judge it as of this time, for an old capture',
      parsedAs(scalar('a time such as 2026-01-31T09:30:00Z', parseInstant)),
    )
    .option('--rp <realm>', 'the relying party that a token must be for')
    .option('--address <ip>', 'where a request came from, which matters to lockout', ipAddress)
    .option('--tls-certificate <file>', 'the TLS client certificate that came with a request')
    .action(async (file: string, flags: ExplainFlags) => {
      const { explain } = await import('../explain/explain.js');
      const bytes = await readInput(cli.terminal, file);
      const [certificate] =
        (await certificatesFrom(flags.tlsCertificate === undefined ? [] : [flags.tlsCertificate], 'any')) ??
        [];
      const call = operatorCall(flags.at ?? cli.terminal.clock());
      const circumstances = {
        ...call,
        address: flags.address ?? call.address,
        tlsCertificate: () => certificate,
      };
      const explanation = await cli.using((trustmint) => explain(trustmint, bytes, circumstances, flags.rp));

      const { kind, passed, findings } = explanation;
      cli.result(
        explanation,
        [...findings.map(describe), '', `The ${kind} ${passed ? 'passes' : 'fails'}.`].join('\n'),
      );
      if (!flags.at && findings.some(({ code }) => code?.endsWith('expired'))) {
        cli.say(
          'If it is only the capture that is old, give --at with the time when it was made, to see the later steps.',
        );
      }
      if (!passed) cli.exitCode = 1;
    });
}
