import { ConflictException } from '@nestjs/common';
import {
  type ApiResponseOptions,
  type Envelope,
  envelopes,
  type HttpRequest,
  Page,
} from 'nest-api-response';
import { type ObjectLiteral, QueryFailedError, SelectQueryBuilder } from 'typeorm';
import { messages } from './messages';

function chooseEnvelope({ headers }: HttpRequest): Envelope {
  return headers.accept?.includes('application/vnd.api+json')
    ? envelopes.jsonApi
    : envelopes.standard;
}
chooseEnvelope.candidates = [envelopes.standard, envelopes.jsonApi];

async function toPage(builder: SelectQueryBuilder<ObjectLiteral>): Promise<Page> {
  const { skip = 0, take = 20 } = builder.expressionMap;
  const [items, total] = await builder.take(take).getManyAndCount();
  return Page.of(items, { page: Math.floor(skip / take) + 1, perPage: take, total });
}

export const responseOptions: ApiResponseOptions = {
  envelope: chooseEnvelope,
  converters: [{ from: SelectQueryBuilder, to: toPage }],
  i18n: { messages },
  errors: {
    methodNotAllowed: true,
    map: [
      {
        from: QueryFailedError,
        to: (error) =>
          /unique constraint/i.test(error.message)
            ? new ConflictException('already_exists')
            : undefined,
      },
    ],
  },
};
