export { fileProvider } from './file.ts';
export { openbaoProvider, type VaultOptions, vaultProvider } from './vault.ts';
