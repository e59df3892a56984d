// Values travel as text, whose form some settings of the server, the role or the connection decide.
import type { Connection } from '../catalog/entity.js';
import { raw } from './sql.js';

interface Need {
  readonly accepts: (value: string) => boolean;
  readonly value: string;
}

const isOn = (value: string) => /^(on|t|y|1)/i.test(value);

const needs: Readonly<Record<string, Need>> = {
  datestyle: { accepts: (value) => !/sql|postgres|german/i.test(value), value: 'ISO' },
  intervalstyle: { accepts: (value) => /^postgres$/i.test(value), value: 'postgres' },
  // Below 1, floats are rounded as they are read.
  extra_float_digits: { accepts: (value) => Number(value) > 0, value: '1' },
  // Without it, a null in an array is stored as the text NULL.
  array_nulls: { accepts: isOn, value: 'on' },
  // Sequelize escapes the values of scopes for it.
  standard_conforming_strings: { accepts: isOn, value: 'on' },
};

/** What the parsers of cells need. A statement that commits by itself asks, since it is stored before they can object. */
export const CELLS_ARE_READABLE = raw(
  `(starts_with(current_setting('datestyle'), 'ISO') AND current_setting('intervalstyle') = 'postgres')`,
);

export const valueSettingNames = Object.keys(needs);

const NO_CORRECTIONS = new Map<string, string>();
const corrections = new WeakMap<Connection, ReadonlyMap<string, string>>();

/** Has every call on the connection set for itself whichever of these settings would give wrong values. */
export function correctSettings(connection: Connection, found: ReadonlyMap<string, string>): void {
  corrections.set(connection, new Map([...correctionsOn(connection), ...correctionsOf(found)]));
}

/** Empty on a server with PostgreSQL's defaults. */
export function correctionsOn(connection: Connection): ReadonlyMap<string, string> {
  return corrections.get(connection) ?? NO_CORRECTIONS;
}

/** By names in lower case. */
export function correctionsOf(settings: ReadonlyMap<string, string | null>): [string, string][] {
  return [...settings].flatMap(([name, value]) => {
    const need = Object.hasOwn(needs, name) ? needs[name] : undefined;
    return need && !need.accepts(value ?? '') ? [[name, need.value]] : [];
  });
}
