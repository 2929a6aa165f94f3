import { expect, it } from 'vitest';
import { typeErrorsOf } from '../docs/examples';

// An unused @ts-expect-error is an error too, so both directions are checked.
const SOURCE = `
import type { Request } from 'express';
import type { FastifyRequest } from 'fastify';
import { type } from 'arktype';
import * as v from 'valibot';
import { z } from 'zod';
import { ApiResponseModule, defineError, List, type ListDeclaration, type Relation, Throws, type Transformer, UseTransformer } from 'nest-api-response';
import { expectApi } from 'nest-api-response/testing';

const OutOfStock = defineError({ code: 'a', status: 409, message: 'Only {left} left.' });
new OutOfStock({ left: 2 }, { field: 'qty' });
// @ts-expect-error
new OutOfStock({});
// @ts-expect-error
new OutOfStock();

const Plural = defineError({ code: 'b', status: 409, message: "{n, plural, one {item} other {# of { total }}} in '{'braces'}'" });
new Plural({ n: 1, total: 2 });
// @ts-expect-error
new Plural({ n: 1 });

const Plain = defineError({ code: 'c', status: 400 });
new Plain();

class View { id!: number; name!: string; region?: object; owner!: object; }
class Fits implements Transformer<{ id: number }> {
  readonly view = View;
  readonly relations = { owner: { transformer: () => Fits } };
  async transform({ id }: { id: number }) { return { id, name: '' }; }
}
class Lacks { readonly view = View; transform() { return { id: 1, owner: {} }; } }
class Mistypes { readonly view = View; transform() { return { id: '1', name: '', owner: {} }; } }
class NoTransformer { id = 1; }
UseTransformer(Fits);
UseTransformer((city: { id: number }) => city.id);
// @ts-expect-error
UseTransformer(Lacks);
// @ts-expect-error
UseTransformer(Mistypes);
// @ts-expect-error
UseTransformer(NoTransformer);

const InZod = z.object({ id: z.number(), at: z.date() });
class ByZod implements Transformer { readonly view = InZod; transform() { return { id: 1, at: new Date() }; } }
class ByValibot { readonly view = v.object({ id: v.number() }); async transform() { return { id: 1, more: 2 }; } }
class ByArkType implements Transformer { readonly view = type({ id: 'number' }); transform() { return { id: 1 }; } }
class NotZod { readonly view = InZod; transform() { return { id: 1 }; } }
class NotValibot { readonly view = v.object({ id: v.number() }); transform() { return { id: '1' }; } }
class NotArkType { readonly view = type({ id: 'number' }); transform() { return { id: '1' }; } }
UseTransformer(ByZod);
expectApi({} as never).toHaveData({}, { transformer: new ByZod() });
UseTransformer(ByValibot);
UseTransformer(ByArkType);
// @ts-expect-error
UseTransformer(NotZod);
// @ts-expect-error
UseTransformer(NotValibot);
// @ts-expect-error
UseTransformer(NotArkType);

const BySchema = defineError({ code: 'd', status: 409, message: '{n}', details: InZod });
const ByClass = defineError({ code: 'e', status: 409, details: NoTransformer });
new BySchema({ n: 1 }, { details: { id: 1, at: new Date() }, field: 'a' });
new ByClass({}, { details: { id: 1 } });
new Plain({}, { details: 'anything' });
// @ts-expect-error
new BySchema({ n: 1 });
// @ts-expect-error
new BySchema({}, { details: { id: 1, at: new Date() } });
// @ts-expect-error
new ByClass({}, { details: { id: '1' } });
Throws(BySchema, ByClass);

List({ filter: { tags: { type: 'text', operators: ['eq', 'none'] } } } satisfies ListDeclaration);
interface Limit { limit?: number }
const transformer = () => Fits;
export const relations: Relation[] = [
  { transformer, load: (parents) => parents },
  { transformer, load: (parents, _context, { limit }: Limit) => parents.slice(0, limit) },
  { transformer, load: (parents, _context, { limit = 10 }: { limit?: number } = {}) => parents.slice(0, limit) },
  // @ts-expect-error
  { transformer, load: (parents, _context, limit?: number) => parents.slice(0, limit) },
];
export const withSchema: Transformer = { view: z.object({}), transform: () => ({}) };
// @ts-expect-error
class NoView implements Transformer { readonly view = 1; transform() { return 1; } }

class Egg implements Transformer { readonly relations = { hen: { transformer: () => Hen } }; transform() { return 1; } }
class Hen implements Transformer { readonly relations = { egg: { transformer: () => Egg } }; transform() { return 1; } }

ApiResponseModule.forRoot({ meta: (request: Request) => ({ ip: request.ip }), traceId: { generate: (request: FastifyRequest) => request.id } });
// @ts-expect-error
ApiResponseModule.forRoot({ keyCase: 'kebab' });
`;

it('types error parameters, transformers and options', () => {
  const errors = typeErrorsOf({ 'types.ts': SOURCE, 'wrong.ts': "export const id: number = '';" });
  expect(errors.filter((error) => !error.includes('wrong.ts'))).toEqual([]);
  expect(errors, 'a real type error is found').toEqual([expect.stringContaining('TS2322')]);
});
