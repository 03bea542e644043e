import { accessSync, constants } from 'node:fs';
import { onTestFinished } from 'vitest';
import { serve } from '../../test/support/serve.js';
import { tempDir } from '../../test/support/temp.js';
import { tool } from './tools.js';

/** Puppeteer's own profile turns off updates, telemetry and safe browsing. These are the rest. */
const QUIET = {
  'app.normandy.enabled': false,
  'browser.region.network.url': '',
  'browser.region.update.enabled': false,
  'dom.push.connection.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.disablePrefetch': true,
  'network.trr.mode': 5,
  'security.OCSP.enabled': 0,
  'services.settings.server': 'data:,#remote-settings-dummy/v1',
};

/** Whatever Firefox still asks of another host ends at a proxy on loopback, and no name is looked up. */
const fence = (port) => ({
  'network.dns.forceResolve': '127.0.0.1',
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': port,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': port,
  'network.proxy.allow_bypass': false,
  'network.proxy.failover_direct': false,
});

/**
 * Resolves to Puppeteer's `Browser` for a headless Firefox that reaches only loopback, and is closed with
 * the calling test. Throws if there is no Firefox.
 */
export async function launchFirefox(profile) {
  const executablePath = process.env.FIREFOX_PATH ?? '/usr/bin/firefox-esr';
  try {
    accessSync(executablePath, constants.X_OK);
  } catch (cause) {
    throw new Error('This suite needs the package firefox-esr, or a Firefox at FIREFOX_PATH.', { cause });
  }
  tool('puppeteer-core');
  const { launch } = await import('puppeteer-core');
  const proxy = new URL(await serve((_, response) => response.writeHead(403).end()));
  const browser = await launch({
    browser: 'firefox',
    executablePath,
    userDataDir: profile,
    extraPrefsFirefox: { ...QUIET, ...fence(Number(proxy.port)) },
    // Without the second, a release build ignores services.settings.server.
    env: { ...process.env, HOME: tempDir(), MOZ_REMOTE_SETTINGS_DEVTOOLS: '1' },
    timeout: 120_000,
  });
  onTestFinished(() => browser.connected && browser.close());
  return browser;
}
