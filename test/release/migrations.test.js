import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, inject, test } from 'vitest';
import { CURRENT } from './build.js';

const namesIn = (folder) => readdirSync(join(folder, 'migrations')).sort();
// One character for each byte, so that a difference is shown as text.
const bytesOf = (folder, name) => readFileSync(join(folder, 'migrations', name), 'latin1');

describe.each(inject('releases'))('the migrations of $version', ({ folder }) => {
  const released = namesIn(folder);

  test.each(released)('%s is the same to the byte', (name) => {
    expect(bytesOf(CURRENT, name)).toBe(bytesOf(folder, name));
  });

  test('come before all later ones', () => {
    expect(namesIn(CURRENT).slice(0, released.length)).toEqual(released);
  });
});
