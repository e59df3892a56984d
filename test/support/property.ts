/**
 * fast-check's options for a property test. They are fixed and quick, unless `PROPERTY_SEED` or `PROPERTY_RUNS` asks
 * for another run.
 */
export function propertyRun({ seed, numRuns }) {
  return {
    seed: wholeNumber('PROPERTY_SEED', -Infinity) ?? seed,
    numRuns: wholeNumber('PROPERTY_RUNS', 1) ?? numRuns,
    includeErrorInReport: true,
  };
}

/** With `NaN` or 0 runs, fast-check passes without trying anything. */
function wholeNumber(variable, least) {
  const text = process.env[variable];
  if (!text) return undefined;
  if (!/^-?\d+$/.test(text) || Number(text) < least) throw new Error(`${variable} cannot be "${text}".`);
  return Number(text);
}
