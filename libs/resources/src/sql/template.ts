import { type Sections, Sql, Statement } from './sql.js';

/** No name and no literal can hold it. */
const GAP = '\0';

/** A piece of a template that each call writes anew, from its own values. */
export class Slot<Input> extends Sql {
  constructor(
    readonly fill: (input: Input) => Sql,
    /** If it binds a value, then no one plan suits all calls. */
    readonly decidesPlan = false,
  ) {
    super([GAP], []);
  }

  override render(_values: unknown[], slots?: Sql[]): string {
    if (!slots) throw new Error('A slot can be filled only through a Template.');
    slots.push(this);
    return GAP;
  }
}

/** A statement that was written once, but for its slots. It holds nothing of the calls that fill them. */
export class Template<Input> {
  readonly length: number;
  private readonly texts: readonly string[];
  private readonly values: unknown[] = [];
  private readonly slots: readonly Slot<Input>[];
  /** For each gap, which of the slots fills it. */
  private readonly gaps: readonly number[];
  private readonly sections: Sections | undefined;
  /** Calls mostly differ only in their values, and a string that was looked up before is looked up at once. */
  private last = { fillings: [] as string[], text: '' };

  constructor(statement: Sql) {
    const gaps: Slot<Input>[] = [];
    const text = statement.render(this.values, gaps);
    this.length = text.length;
    this.texts = text.split(GAP);
    this.slots = [...new Set(gaps)];
    this.gaps = gaps.map((slot) => this.slots.indexOf(slot));
    this.sections = statement instanceof Statement ? statement.sections : undefined;
  }

  /** With a `scope`, the server may keep the statement, unless a value decides its plan. */
  fill(input: Input, scope?: string): Statement {
    const { slots, last } = this;
    const values = this.values.slice();
    const fillings: string[] = [];
    let isAsLast = last.text !== '';
    for (let index = 0; index < slots.length; index++) {
      const [slot, before] = [slots[index]!, values.length];
      const filling = slot.fill(input).render(values);
      if (slot.decidesPlan && values.length > before) scope = undefined;
      isAsLast &&= filling === last.fillings[index];
      fillings.push(filling);
    }
    if (!isAsLast) {
      const { texts, gaps } = this;
      const text = gaps.reduce((all, slot, gap) => all + fillings[slot]! + texts[gap + 1]!, texts[0]!);
      this.last = { fillings, text };
    }
    return new Statement(new Written(this.last.text, values), scope, this.sections);
  }
}

/** Its placeholders count from one, so it can only be a whole statement. */
class Written extends Sql {
  constructor(
    private readonly text: string,
    private readonly values: readonly unknown[],
  ) {
    super([text], []);
  }

  override render(values: unknown[]): string {
    if (values.length > 0) throw new Error('A filled template cannot be a part of another statement.');
    for (const value of this.values) values.push(value);
    return this.text;
  }
}
