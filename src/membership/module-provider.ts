import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf, OperatorError } from '../base/operator-error.js';
import type { ModuleSettings } from '../settings/providers.js';
import type { MembershipProvider } from './provider.js';

/** The file's default export is a provider, or a function that makes one from the `options` setting. */
export async function moduleProvider(
  { name, file, options }: ModuleSettings,
  home: string,
): Promise<MembershipProvider> {
  const path = resolve(home, file);
  try {
    const { default: exported } = (await import(pathToFileURL(path).href)) as { default?: unknown };
    const made: unknown =
      typeof exported === 'function'
        ? await (exported as (options: unknown) => unknown)(options ?? {})
        : exported;
    const provider = made as Partial<MembershipProvider> | undefined;
    if (typeof provider?.findUser === 'function' && typeof provider.checkPassword === 'function')
      return provider as MembershipProvider;
    throw new Error(
      'its default export must be an object with findUser and checkPassword, or a function that gives one',
    );
  } catch (error) {
    throw new OperatorError(`Cannot load the provider "${name}" from ${path}: ${messageOf(error)}`);
  }
}
