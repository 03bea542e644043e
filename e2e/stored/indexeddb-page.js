// Runs in the page, beside e2e/browser/page.js. It uses the raw IndexedDB API only.

/** Every database of this origin, with the shape and content of each store. */
export async function dump() {
  const databases = [];
  for (const { name } of await indexedDB.databases()) {
    const database = await globalThis.result(indexedDB.open(name));
    const stores = [];
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName);
      const [keys, values] = await Promise.all([store.getAllKeys(), store.getAll()].map(globalThis.result));
      const { keyPath, autoIncrement, indexNames } = store;
      stores.push({ name: storeName, keyPath, autoIncrement, indexes: [...indexNames], keys, values });
    }
    databases.push({ name, version: database.version, stores });
    database.close();
  }
  return databases;
}

/** Creates the databases of a dump. */
export async function restore(databases) {
  for (const { name, version, stores } of databases) {
    const request = indexedDB.open(name, version);
    request.onupgradeneeded = () => {
      for (const { name: storeName, keyPath, autoIncrement, keys, values } of stores) {
        const store = request.result.createObjectStore(storeName, { keyPath, autoIncrement });
        for (const [index, value] of values.entries()) store.add(value, keyPath ? undefined : keys[index]);
      }
    };
    (await globalThis.result(request)).close();
  }
}
