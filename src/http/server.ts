import { hostname } from 'node:os';
import { loadTlsIdentity } from '../keys/tls.js';
import type { Settings } from '../settings/schema.js';
import { announceServer } from '../sts/registry.js';
import { openTrustmint, withPublicUrl, type Surroundings, type Trustmint } from '../wiring.js';
import { createApp } from './app.js';
import { listen, type Listener } from './listener.js';

export interface RunningServer {
  readonly trustmint: Trustmint;
  readonly publicUrl: string;
  readonly port: number;
  stop(): Promise<void>;
}

export async function startServer(surroundings: Surroundings): Promise<RunningServer> {
  const { settings, clock, log } = surroundings;
  const opened = await openTrustmint(surroundings, 'server');
  let listener: Listener | undefined;
  const stop = async (): Promise<void> => {
    await listener?.close();
    await opened.close();
  };
  try {
    const publicHost = publicHostOf(settings);
    listener = await listen(settings, await loadTlsIdentity(settings, publicHost, clock()), log);
    const publicUrl = settings.publicUrl ?? new URL(`https://${publicHost}:${listener.port}`).origin;
    await announceServer(opened, settings, publicUrl);
    const trustmint = withPublicUrl(opened, publicUrl);
    await trustmint.registry();
    listener.serve(createApp(trustmint));
    return { trustmint, publicUrl, port: listener.port, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

function publicHostOf({ publicUrl, host }: Settings): string {
  if (publicUrl) return new URL(publicUrl).hostname;
  if (host === '127.0.0.1') return 'localhost';
  if (host === '0.0.0.0' || host === '::') return hostname().toLowerCase();
  return host.includes(':') ? `[${host}]` : host;
}
