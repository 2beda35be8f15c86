import { csharpSettings } from './csharp.js';
import { curlSettings } from './curl.js';
import { cxfSettings } from './cxf/file.js';
import type { ClientTarget } from './target.js';
import { wcfSettings } from './wcf-config.js';

export const CLIENT_KINDS = {
  'wcf-config': { title: 'WCF configuration (.NET Framework)', write: wcfSettings },
  csharp: { title: 'C# (.NET 8 or later)', write: csharpSettings },
  cxf: { title: 'Apache CXF client and service (Spring)', write: cxfSettings },
  curl: { title: 'curl', write: curlSettings },
} as const satisfies Record<string, { title: string; write: (target: ClientTarget) => string }>;

export type ClientKind = keyof typeof CLIENT_KINDS;
