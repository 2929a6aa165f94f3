import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import mongoose from 'mongoose';
import { Formats, UseTransformer } from 'nest-api-response';
import 'reflect-metadata';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema as TypeOrmSchema } from 'typeorm';
import { afterAll, expect, it } from 'vitest';
import { UseInterceptors } from '@nestjs/common';
import { inspect } from 'node:util';
import { map, tap } from 'rxjs';
import { onPlatforms, serve, start } from '../support/app';
import { PLATFORMS } from '../support/platforms';
import { readCsv } from '../support/readers';
import { routes } from '../support/routes';
import { type Hider, huntSecrets, SECRET } from '../support/secrets';

/* Real models, none of which needs a server. Each post has an author and readers with a secret. */

const user = (id: number) => ({ id, name: `User ${id}`, hash: SECRET });
const view = ({ name }: any) => ({ name, shown: true });
const shown = (id: number) => ({ name: `User ${id}`, shown: true });
const hideUsers = (model: unknown) => UseTransformer(view)(model as any);

function sequelizePosts() {
  const database = new Sequelize({ dialect: 'postgres' });
  const User = database.define('user', { name: DataTypes.STRING, hash: DataTypes.STRING });
  const Post = database.define('post', { title: DataTypes.STRING });
  const include = [Post.belongsTo(User, { as: 'author' }), Post.hasMany(User, { as: 'readers' })];
  hideUsers(User);
  return () => Post.build({ id: 1, author: user(1), readers: [user(2), user(3)] }, { include });
}

function mongoosePosts() {
  const User = mongoose.model('User', new mongoose.Schema({ name: String, hash: String }));
  const ref = { type: mongoose.Schema.Types.ObjectId, ref: 'User' };
  const Post = mongoose.model('Post', new mongoose.Schema({ author: ref, readers: [ref] }));
  hideUsers(User);
  return () =>
    new Post({ author: new User(user(1)), readers: [new User(user(2)), new User(user(3))] });
}

async function mikroPosts() {
  class User {}
  class Post {}
  const id = { type: 'number', primary: true } as const;
  const text = { type: 'string' } as const;
  const orm = await MikroORM.init({
    dbName: 'none',
    connect: false,
    entities: [
      new EntitySchema<any>({ class: User, properties: { id, name: text, hash: text } }),
      new EntitySchema<any>({
        class: Post,
        properties: {
          id,
          author: { kind: 'm:1', entity: () => User, ref: true },
          readers: { kind: 'm:n', entity: () => User },
        },
      }),
    ],
  });
  afterAll(() => orm.close());
  hideUsers(User);
  return () => {
    const post = orm.em
      .fork()
      .create<any>(Post, { id: 1, author: user(1), readers: [user(2), user(3)] });
    post.readers.populated(true);
    return post;
  };
}

async function typeOrmPosts() {
  class User {}
  class Post {}
  const id = { type: 'integer', primary: true } as const;
  const text = { type: 'text' } as const;
  const source = await new DataSource({
    type: 'better-sqlite3',
    database: ':memory:',
    entities: [
      new TypeOrmSchema<any>({
        name: 'User',
        target: User,
        columns: { id, name: text, hash: text },
      }),
      new TypeOrmSchema<any>({
        name: 'Post',
        target: Post,
        columns: { id },
        relations: {
          author: { type: 'many-to-one', target: 'User' },
          readers: { type: 'many-to-many', target: 'User', joinTable: true },
        },
      }),
    ],
  }).initialize();
  afterAll(() => source.destroy());
  hideUsers(User);
  return () =>
    source.manager.create<any>(Post, { id: 1, author: user(1), readers: [user(2), user(3)] });
}

const POSTS = {
  sequelize: sequelizePosts(),
  mongoose: mongoosePosts(),
  mikro: await mikroPosts(),
  typeorm: await typeOrmPosts(),
};

// Nest's serializer cannot read the models of the first three, with or without this package.
const HIDERS = Object.fromEntries(
  Object.entries(POSTS).map(([name, make]): [string, Hider] => [
    name,
    { make, shows: 'User 1', needs: name === 'typeorm' ? undefined : 'no serializer' },
  ]),
);

class Posts {
  relations = { readers: { transformer: () => view } };
  transform = ({ id }: any) => ({ id });
}

onPlatforms('real ORMs', (platform) => {
  const app = serve(platform, {
    controllers: [
      routes(
        {
          ...POSTS,
          collection: () => POSTS.mikro().readers,
          transformed: [UseTransformer(view), () => POSTS.mikro().readers],
          included: [UseTransformer(Posts), POSTS.mikro],
        },
        Formats('json', 'csv'),
      ),
    ],
  });

  it.each(Object.keys(POSTS))('transforms the models within one of %s', async (name) => {
    const { author, readers } = await app.data(`/${name}`);
    expect({ author, readers }).toEqual({ author: shown(1), readers: [shown(2), shown(3)] });
  });

  it.each(Object.keys(POSTS))('lets an interceptor log and clone one of %s', async (name) => {
    const clone = (value: object) =>
      Object.assign(Object.create(Object.getPrototypeOf(value)), value);
    const logging = {
      intercept: (_: unknown, next: any) => next.handle().pipe(tap(inspect), map(clone)),
    };
    const own = await start(platform, {
      controllers: [routes({ post: POSTS[name as keyof typeof POSTS] }, UseInterceptors(logging))],
    });
    expect((await own.data('/post')).author).toEqual(shown(1));
  });

  it("takes MikroORM's Collection for a list", async () => {
    for (const path of ['/collection.csv', '/transformed.csv']) {
      expect(readCsv((await app.get(path)).bytes, { columns: true })).toEqual([
        { name: 'User 2', shown: 'true' },
        { name: 'User 3', shown: 'true' },
      ]);
    }
    expect(await app.data('/included?include=readers')).toEqual({
      id: 1,
      readers: [shown(2), shown(3)],
    });
  });

  it.each([0, 1])('finds no secret of theirs anywhere, in round %i', (round) =>
    huntSecrets(platform, 100 + 10 * PLATFORMS.indexOf(platform) + round, 25, HIDERS),
  );
});
