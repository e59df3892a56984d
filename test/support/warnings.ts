import { jest } from '@jest/globals';
import { Logger } from '@nestjs/common';

/** The warnings that Nest's loggers were given during the current test. The list is live. */
export function useWarnings() {
  const warnings = [];
  let spy;
  beforeEach(() => {
    warnings.length = 0;
    spy = jest.spyOn(Logger.prototype, 'warn').mockImplementation((message) => void warnings.push(message));
  });
  afterEach(() => spy.mockRestore());
  return warnings;
}
