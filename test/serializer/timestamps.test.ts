import fc from 'fast-check';
import pg from 'pg';
import { timestampParser } from '../../libs/resources/src/sql/timestamps.js';
import { isoText } from '../../libs/resources/src/sql/values/iso-text.js';
import { propertyRun } from '../support/property.js';

const dates = fc.oneof(fc.date(), fc.date({ min: new Date(0), max: new Date('9999-12-31T23:59:59.999Z') }));

it('writes a date as toJSON does', () => {
  fc.assert(
    fc.property(dates, (date) => isoText(date) === date.toJSON()),
    propertyRun({ seed: 7, numRuns: 5000 }),
  );
});

it('reads a timestamp as the driver does', () => {
  const general = pg.types.getTypeParser(pg.types.builtins.TIMESTAMPTZ);
  const parse = timestampParser(general);
  const date = fc.date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true });
  const fraction = fc.stringMatching(/^(\.\d{1,6})?$/);
  const property = fc.property(
    date,
    fraction,
    fc.constantFrom('+00', '-08', '+05:30'),
    (day, digits, zone) => {
      const text = day.toISOString().slice(0, 19).replace('T', ' ') + digits + zone;
      // The driver scales the fraction as a float, which can leave it a millisecond short.
      expect(parse(text) - general(text)).toBeGreaterThanOrEqual(0);
      expect(parse(text) - general(text)).toBeLessThanOrEqual(1);
      if (zone === '+00' && text >= '1000')
        expect(parse(text)).toEqual(new Date(text.replace(' ', 'T').replace('+00', 'Z')));
    },
  );
  fc.assert(property, propertyRun({ seed: 7, numRuns: 2000 }));
});
