/** The error that `load` throws. Fails the test if it throws none. */
export function refusalOf(load) {
  try {
    load();
  } catch (error) {
    return error;
  }
  throw new Error('The input was accepted.');
}
