import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import ts from 'typescript';
import { habits } from './table/habits.js';

const require = createRequire(import.meta.url);
const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

/** The members of these interfaces in one of Sequelize's typings. */
function declared(file, ...interfaces) {
  const text = read(`../../node_modules/sequelize/types/${file}.d.ts`);
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  return interfaces.flatMap((name) =>
    statements
      .find((statement) => ts.isInterfaceDeclaration(statement) && statement.name.text === name)
      .members.flatMap((member) => member.name?.text ?? []),
  );
}

const page = read('../../docs/sequelize.md');

/** The names in the first column of the table under a heading. */
function documented(heading) {
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  const firstCells = [...section.matchAll(/^\|([^|]*)\|/gm)].map(([, cell]) => cell);
  return firstCells.flatMap((cell) => [...cell.matchAll(/`(\w+)/g)].map(([, name]) => name));
}

const models = habits.flatMap((habit) => [habit, ...Object.values(habit.others ?? {})]);
const options = models.map((model) => model.options ?? {});
const columns = models.flatMap((model) => Object.values(model.columns ?? {}));
const relations = models.flatMap((model) => Object.values(model.relations ?? {}));
const keysOf = (objects) =>
  objects.filter((each) => typeof each === 'object').flatMap((each) => Object.keys(each));

test.each([
  ['Model options', declared('model', 'ModelOptions'), keysOf(options)],
  [
    'Default scopes',
    declared('model', 'FindOptions', 'Filterable', 'Projectable', 'Paranoid'),
    keysOf(options.map(({ defaultScope }) => defaultScope)),
  ],
  ['Attribute options', declared('model', 'ColumnOptions', 'ModelAttributeColumnOptions'), keysOf(columns)],
  [
    'Attribute options',
    declared('model', 'ModelValidateOptions'),
    keysOf(columns.map(({ validate }) => validate)),
  ],
  [
    'Association options',
    [
      ...declared('model', 'Hookable'),
      ...declared('associations/base', 'AssociationOptions', 'ForeignKeyOptions'),
      ...declared('associations/belongs-to', 'BelongsToOptions'),
      ...declared('associations/has-one', 'HasOneOptions'),
      ...declared('associations/has-many', 'HasManyOptions'),
      ...declared('associations/belongs-to-many', 'BelongsToManyOptions', 'ThroughOptions'),
    ],
    keysOf(relations.flatMap((relation) => [relation, relation.through, relation.foreignKey])),
  ],
  ['Hooks', Object.keys(require('sequelize/lib/hooks').hooks), keysOf(options.map(({ hooks }) => hooks))],
])(
  '%s: each that Sequelize has is used by a habit, or is in the table of differences',
  (heading, all, used) => {
    expect(all.length).toBeGreaterThan(5);
    const known = [...used, ...documented(heading)];
    expect(all.filter((name) => !known.includes(name))).toEqual([]);
  },
);
