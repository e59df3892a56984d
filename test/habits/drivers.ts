/* Two ways to take a habit's steps. A step gives the messages of its refusal, or nothing. */
import supertest from 'supertest';

export function throughSequelize(
  { Thing },
  { include = [], key = { id: 1 }, toPlain = (thing) => thing },
  isNested,
) {
  const place = isNested ? { boxId: 1 } : {};
  const find = (options?) => Thing.unscoped().findOne({ where: key, hooks: false, ...options });
  const attempt = (work) =>
    work.then(
      () => undefined,
      (error) => error.errors?.map(({ message }) => message) ?? [error.message],
    );
  const steps = {
    create: (values) =>
      Thing.create({ ...values, ...place }, { include: include.filter((name) => name in values) }),
    update: async (values) => (await find()).update(values),
    destroy: async () => (await find()).destroy(),
    restore: async () => (await find({ paranoid: false })).restore(),
  };
  return {
    take: (action, values, plain) => attempt(plain ? find().then(plain) : steps[action](values)),
    read: async () => JSON.parse(JSON.stringify((await Thing.findAll({ include })).map(toPlain))),
  };
}

export function throughHttp(server, { include = [], key = { id: 1 } }, isNested) {
  const path = `/things/${Object.values(key).join(',')}`;
  const send = (method, url, body?) => supertest(server)[method](url).send(body);
  const asRoot = {
    create: (values) => send('post', '/things', values),
    update: (values) => send('patch', path, values),
    destroy: () => send('delete', path),
    restore: () => send('post', `${path}/restore`),
  };
  const nested = {
    ...asRoot,
    create: (values) => send('patch', '/boxes/1', { $partial: ['things'], things: [values] }),
    update: (values) => send('patch', '/boxes/1', { $partial: ['things'], things: [{ ...key, ...values }] }),
    destroy: () => send('delete', '/boxes/1/things/' + Object.values(key).join(',')),
  };
  const list = (query) =>
    supertest(server)
      .get(isNested ? '/boxes/1' : '/things')
      .query(query);
  return {
    async take(action, values) {
      const { ok, body } = await (isNested ? nested : asRoot)[action](values);
      return ok ? undefined : (body.errors?.map(({ message }) => message) ?? [body.message]);
    },
    async read() {
      const paths = isNested ? ['things', ...include.map((name) => `things.${name}`)] : include;
      const { body, ok } = await list(paths.length > 0 ? { include: paths.join(',') } : {});
      return ok && isNested ? body.things : body;
    },
    /** The status of a read that filters or sorts the things. */
    async statusOf(query) {
      const flat = Object.entries(query).map(([part, value]) => [
        part,
        part === 'sort' ? value[0] : JSON.stringify(value),
      ]);
      return (
        await list(isNested ? { include: JSON.stringify({ things: query }) } : Object.fromEntries(flat))
      ).status;
    },
  };
}
