import { Injectable } from '@nestjs/common';
import type { Renderer, RenderInput } from 'nest-api-response';
import type { CityView } from './views';

@Injectable()
export class GeoJsonRenderer implements Renderer {
  readonly format = 'geojson';
  readonly mediaTypes = ['application/geo+json'];

  render({ data }: RenderInput): string {
    const features = ([data].flat() as Partial<CityView>[]).map(({ lat, lng, ...properties }) => ({
      type: 'Feature',
      geometry:
        lat === undefined || lng === undefined ? null : { type: 'Point', coordinates: [lng, lat] },
      properties,
    }));
    return JSON.stringify({ type: 'FeatureCollection', features });
  }
}
