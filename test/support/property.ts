/**
 * fast-check's options for a property test. They are fixed and quick, unless `PROPERTY_SEED` or `PROPERTY_RUNS` asks
 * for another run.
 */
export function propertyRun({ seed, numRuns }) {
  const { PROPERTY_SEED, PROPERTY_RUNS } = process.env;
  return {
    seed: Number(PROPERTY_SEED ?? seed),
    numRuns: Number(PROPERTY_RUNS ?? numRuns),
    includeErrorInReport: true,
  };
}
