// The scheduler needs no database: these tests give it changes, and replay its steps against the foreign keys.
import fc from 'fast-check';
import { BelongsTo, Column, DataType, HasMany, Model, Table } from 'sequelize-typescript';
import { schedule } from '../../libs/resources/src/embed/execute/schedule.js';
import { Change } from '../../libs/resources/src/embed/state/change.js';
import { describeEntities } from '../catalog/describe.js';
import { propertyRun } from '../support/property.js';

@Table({ timestamps: false })
class Team extends Model {
  @Column(DataType.TEXT) declare name;
  @BelongsTo(() => Player, { foreignKey: 'captainId', constraints: false }) declare captain;
  @HasMany(() => Player, 'teamId') declare players;
}

@Table({ timestamps: false })
class Player extends Model {
  @Column(DataType.TEXT) declare name;
  @Column({ type: DataType.INTEGER, allowNull: false }) declare teamId;
  @BelongsTo(() => Player, 'mentorId') declare mentor;
}

const { Team: team, Player: player } = await describeEntities([Team]);

const created = (entity) => new Change(entity, undefined);
const deleted = (entity, row) => Object.assign(new Change(entity, row), { fate: 'deleted' });
const refer = (change, name, target) =>
  change.refer(change.entity.fields.get(name), target, target.entity.key[0]);
const describeSteps = ({ steps }) =>
  steps.map((step) =>
    step.kind === 'clear'
      ? `clear ${step.keys.map(({ field }) => field.name)}`
      : `${step.kind} ${step.changes.length} ${step.entity.name}`,
  );

test('a parent is inserted before its children, whatever their order', () => {
  const [parent, first, second] = [created(team), created(player), created(player)];
  for (const child of [first, second]) refer(child, 'teamId', parent);
  expect(describeSteps(schedule([first, second, parent]))).toEqual(['insert 1 Team', 'insert 2 Player']);
});

test('a table gets its deletes, then its updates, then its inserts', () => {
  const renamed = new Change(team, { id: 1, name: 'a' });
  renamed.set(team.fields.get('name'), 'b');
  const changes = [created(team), renamed, new Change(team, { id: 2 }), deleted(team, { id: 3 })];
  expect(describeSteps(schedule(changes))).toEqual(['delete 1 Team', 'update 1 Team', 'insert 1 Team']);
});

test('children are deleted before their parent', () => {
  const changes = [deleted(team, { id: 1 }), deleted(player, { id: 1, teamId: 1 })];
  expect(describeSteps(schedule(changes))).toEqual(['delete 1 Player', 'delete 1 Team']);
});

test('rows that are deleted in a circle first let go of the nullable key', () => {
  const changes = [deleted(team, { id: 1, captainId: 1 }), deleted(player, { id: 1, teamId: 1 })];
  expect(describeSteps(schedule(changes))).toEqual(['clear captainId', 'delete 1 Player', 'delete 1 Team']);
});

test('new rows in a circle hold back the nullable key', () => {
  const [club, captain] = [created(team), created(player)];
  refer(club, 'captainId', captain);
  refer(captain, 'teamId', club);
  const scheduled = schedule([club, captain]);
  expect(describeSteps(scheduled)).toEqual(['insert 1 Team', 'insert 1 Player']);
  expect([...scheduled.heldBack.keys()].map(({ field }) => field.name)).toEqual(['captainId']);
});

test('any graph of new rows is written once each, targets first, and the changes stay as they were', () => {
  const index = fc.nat(20);
  const graphs = fc.record({
    captains: fc.array(fc.option(index), { minLength: 1, maxLength: 4 }),
    members: fc.array(fc.tuple(index, fc.option(index)), { minLength: 1, maxLength: 8 }),
  });
  const property = fc.property(graphs, ({ captains, members }) => {
    const [teams, players] = [captains.map(() => created(team)), members.map(() => created(player))];
    const pick = (rows, at) => rows[at % rows.length];
    captains.forEach((at, row) => at !== null && refer(teams[row], 'captainId', pick(players, at)));
    members.forEach(([teamAt, mentorAt], row) => {
      refer(players[row], 'teamId', pick(teams, teamAt));
      if (mentorAt !== null) refer(players[row], 'mentorId', pick(players, mentorAt));
    });
    const changes = [...players, ...teams];
    const snapshot = () => changes.map(({ row, references }) => [{ ...row }, references.length]);
    const before = snapshot();

    const { steps, heldBack } = schedule(changes);

    expect(snapshot()).toEqual(before);
    const stored = [];
    for (const step of steps) {
      for (const reference of step.changes.flatMap(({ references }) => references))
        expect(heldBack.has(reference) ? reference.field.nullable : stored.includes(reference.target)).toBe(
          true,
        );
      stored.push(...step.changes);
    }
    expect(stored.map((change) => changes.indexOf(change)).sort()).toEqual([...changes.keys()].sort());
  });
  fc.assert(property, propertyRun({ seed: 1, numRuns: 200 }));
});
