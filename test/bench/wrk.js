import { randomUUID } from 'node:crypto';
import { readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mustExecute } from '../support/process.js';

const SCRIPT = fileURLToPath(new URL('load.lua', import.meta.url));

/** Posts `bodies` in turn over HTTPS keep-alive, on loopback. Any reply without `expected` in it fails the run. */
export async function drive(
  port,
  { path, bodies, expected, headers = [], seconds, connections = 32, mayBeBusy = false },
) {
  const [input, output] = [0, 1].map(() => join(tmpdir(), `trustmint-bench-${randomUUID()}`));
  try {
    await writeFile(input, bodies.join('\n'));
    const flags = [
      '-t1',
      `-c${connections}`,
      `-d${seconds}s`,
      '--timeout',
      '20s',
      '-s',
      SCRIPT,
      ...headers.flatMap((header) => ['-H', header]),
    ];
    const printed = await mustExecute('wrk', [
      ...flags,
      `https://127.0.0.1:${port}${path}`,
      '--',
      input,
      expected,
      output,
    ]);
    const result = JSON.parse(printed.trim().split('\n').at(-1));
    if (result.good === 0 || result.bad > 0 || result.broken > 0 || (result.busy > 0 && !mayBeBusy)) {
      throw new Error(`Not every reply from ${path} was as expected: ${JSON.stringify(result)}`);
    }
    return {
      ...result,
      rate: result.good / result.seconds,
      samples: (await readFile(output, 'utf8')).trim().split('\n'),
    };
  } finally {
    await Promise.all([input, output].map((file) => rm(file, { force: true })));
  }
}
