import {
  MessageBody,
  SubscribeMessage,
  WebSocketGateway,
  type WsResponse,
} from '@nestjs/websockets';
import { EnvelopeService, TransformService } from 'nest-api-response';
import { CitiesService } from './cities.service';
import { CityTransformer } from './transformers';

/** The package leaves gateways alone. This one asks for the transformer and the envelope itself. */
@WebSocketGateway({ path: '/live' })
export class CitiesGateway {
  constructor(
    private readonly cities: CitiesService,
    private readonly transformer: TransformService,
    private readonly envelopes: EnvelopeService,
  ) {}

  @SubscribeMessage('city')
  async find(@MessageBody() message: { id?: unknown } | null): Promise<WsResponse<unknown>> {
    try {
      const city = await this.cities.find(
        Number.isSafeInteger(message?.id) ? Number(message?.id) : 0,
      );
      return {
        event: 'city',
        data: this.envelopes.wrap(
          await this.transformer.transform(city, CityTransformer, { with: ['region'] }),
        ),
      };
    } catch (error) {
      return { event: 'city', data: this.envelopes.wrapError(error) };
    }
  }
}
