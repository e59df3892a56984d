// What pg is handed for a pipeline. Tracers read its text, wrap its callback, and add a comment to a copy made by `{ ...it }`.
// So its methods are its own properties, and all state is in the pipeline.
import type { Connection as Wire, FieldDef } from 'pg';

export interface WireExchange {
  /** `comment` is what a tracer has appended to the text, or nothing. */
  submit(wire: Wire, comment: string): void;
  handleRowDescription(message: { fields: FieldDef[] }): void;
  handleDataRow(message: { fields: unknown[] }): void;
  handleCommandComplete(message: { text: string }): void;
  handleEmptyQuery(): void;
  finish(error?: Error): void;
}

interface Submittable {
  readonly exchange: WireExchange;
  readonly ownText: string;
  readonly text: string;
  /** pg's `query_timeout` wraps this too. */
  readonly callback: (error?: Error) => void;
}

const OPENING = /^(BEGIN|START TRANSACTION|SAVEPOINT|SET |SELECT current_setting\()/;
const CONTROL = /^(COMMIT|ROLLBACK|RELEASE|SELECT set_config\()/;
const COMMENT = /^\s*\/\*.*\*\/$/s;

/** Whether a statement only begins, sets up or ends a transaction or a savepoint. */
export function isControl(text: string): boolean {
  return OPENING.test(text) || CONTROL.test(text);
}

export function submittable(exchange: WireExchange, requests: readonly { readonly text: string }[]): object {
  // A span is named by the first word, so the text starts where the work does.
  const start = requests.findIndex(({ text }) => !OPENING.test(text));
  // Unlike `join`, this copies nothing until someone reads it.
  const text = requests.reduce(
    (all, { text }, index) => (index < start ? all : all ? `${all}; ${text}` : text),
    '',
  );
  return {
    exchange,
    ownText: text,
    text,
    // Bound, and not an arrow function, for the reason that `replaceMethod` gives.
    callback: exchange.finish.bind(exchange),
    submit,
    handleRowDescription,
    handleDataRow,
    handleCommandComplete,
    handleEmptyQuery,
    handleError,
    handleReadyForQuery,
  };
}

function submit(this: Submittable, wire: Wire): void {
  const added = this.text === this.ownText ? '' : this.text.slice(this.ownText.length);
  this.exchange.submit(wire, COMMENT.test(added) ? added : '');
}

function handleRowDescription(this: Submittable, message: { fields: FieldDef[] }): void {
  this.exchange.handleRowDescription(message);
}

function handleDataRow(this: Submittable, message: { fields: unknown[] }): void {
  this.exchange.handleDataRow(message);
}

function handleCommandComplete(this: Submittable, message: { text: string }): void {
  this.exchange.handleCommandComplete(message);
}

function handleEmptyQuery(this: Submittable): void {
  this.exchange.handleEmptyQuery();
}

function handleError(this: Submittable, error: Error): void {
  this.callback(error);
}

function handleReadyForQuery(this: Submittable): void {
  this.callback();
}
