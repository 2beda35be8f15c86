import { existsSync } from 'node:fs';
import { isIP } from 'node:net';
import { dirname } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { Writable } from 'node:stream';
import { InvalidArgumentError } from 'commander';
import type { z } from 'zod';
import { decodeText } from '../base/encoding.js';
import { readNamedFile } from '../base/files.js';
import { OperatorError } from '../base/operator-error.js';
import { scalar } from '../settings/values.js';
import type { Terminal } from './terminal.js';

/** The command line is wrong, as opposed to what it asks for. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** Makes the parser of a flag from the kind of value that settings use. */
export function parsedAs<T>(kind: z.ZodType<T>): (text: string) => T {
  return (text) => {
    const result = kind.safeParse(text);
    if (result.success) return result.data;
    throw new InvalidArgumentError(`It must be ${result.error.issues[0]?.message ?? 'valid'}.`);
  };
}

export const ipAddress = parsedAs(scalar('an IP address', (text) => (isIP(text) ? text : undefined)));

export function repeated(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** The values of a repeated flag; `none` empties the list. */
export function listed(values: string[] | undefined): string[] | undefined {
  return values?.join() === 'none' ? [] : values;
}

export function requireSomeFlag<Flags extends object>(flags: Flags): Flags {
  if (Object.keys(flags).length === 0) throw new UsageError('Say what to change; --help lists the flags.');
  return flags;
}

export function requireNewFile(path: string, advice: string): void {
  if (existsSync(path)) throw new OperatorError(`${path} already exists. ${advice}`);
  if (!existsSync(dirname(path))) throw new OperatorError(`There is no folder ${dirname(path)}.`);
}

/** `-` is standard input. */
export function readInput(terminal: Terminal, path: string): Promise<Buffer> {
  return path === '-' ? buffer(terminal.stdin) : readNamedFile(path);
}

/** A secret comes from standard input or a prompt, never from the command line, where others could see it. */
export async function readSecret(
  terminal: Terminal,
  { name, fromStdin, confirm = false }: { name: string; fromStdin: boolean | undefined; confirm?: boolean },
): Promise<string> {
  if (terminal.stdin.isTTY) return prompt(terminal, name, confirm);
  if (!fromStdin)
    throw new UsageError(`There is no terminal to ask on. Pipe the ${name} in, with --${name}-stdin.`);
  const text = decodeText(await buffer(terminal.stdin));
  if (text === undefined)
    throw new OperatorError(`The ${name} on standard input is not UTF-8 or UTF-16 text.`);
  // Only the line end that echo or an editor added: spaces may be part of it.
  return text.replace(/\r?\n$/, '');
}

async function prompt(terminal: Terminal, name: string, confirm: boolean): Promise<string> {
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: terminal.stdin, output: unseen, terminal: true, historySize: 0 });
  const lines = reader.on('SIGINT', () => reader.close())[Symbol.asyncIterator]();
  const ask = async (question: string): Promise<string> => {
    terminal.stderr.write(question);
    const line = await lines.next();
    terminal.stderr.write('\n');
    if (line.done) throw new OperatorError('Cancelled.');
    return line.value;
  };
  try {
    const secret = await ask(`Enter the ${name}: `);
    if (confirm && secret !== (await ask('Once more: '))) throw new OperatorError(`The two ${name}s differ.`);
    return secret;
  } finally {
    reader.close();
  }
}
