import { ApolloDriver } from '@nestjs/apollo';
import { Controller, NotFoundException } from '@nestjs/common';
import { GraphQLModule, Query, Resolver } from '@nestjs/graphql';
import { ClientProxyFactory, MessagePattern, RpcException, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway, WsException } from '@nestjs/websockets';
import { once } from 'node:events';
import { firstValueFrom } from 'rxjs';
import { expect, it, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { onPlatforms, start } from '../support/app';

@Resolver()
class CityResolver {
  @Query(() => String) city() {
    return 'Oslo';
  }
  @Query(() => String) missing() {
    throw new NotFoundException('No city');
  }
}

@WebSocketGateway()
class CityGateway {
  @SubscribeMessage('city') city() {
    return { event: 'city', data: 'Oslo' };
  }
  @SubscribeMessage('missing') missing() {
    throw new WsException('No city');
  }
}

@Controller()
class CityHandler {
  @MessagePattern('city') city() {
    return { name: 'Oslo' };
  }
  @MessagePattern('missing') missing() {
    throw new RpcException('No city');
  }
}

onPlatforms('contexts other than HTTP', (platform) => {
  it('leaves a GraphQL resolver alone', async () => {
    const graphql = GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true });
    const app = await start(platform, { imports: [graphql], providers: [CityResolver] });
    expect((await app.post('/graphql', { query: '{ city }' })).body).toEqual({
      data: { city: 'Oslo' },
    });
    expect((await app.post('/graphql', { query: '{ missing }' })).body).toMatchObject({
      data: null,
      errors: [{ message: 'No city', path: ['missing'] }],
    });
  });

  it('leaves a gateway alone', async () => {
    const app = await start(platform, {
      providers: [CityGateway],
      setup: (nest) => nest.useWebSocketAdapter(new WsAdapter(nest)),
    });
    const socket = new WebSocket(app.url);
    await once(socket, 'open');
    const ask = async (event: string) => {
      socket.send(JSON.stringify({ event }));
      return JSON.parse(String((await once(socket, 'message'))[0]));
    };
    expect(await ask('city')).toEqual({ event: 'city', data: 'Oslo' });
    expect(await ask('missing')).toMatchObject({
      event: 'exception',
      data: { status: 'error', message: 'No city' },
    });
    socket.close();
  });

  it('leaves a message handler alone', async () => {
    let service: any;
    const app = await start(platform, {
      controllers: [CityHandler],
      setup: (nest) => {
        service = nest.connectMicroservice(
          { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } },
          { inheritAppConfig: true, deferInitialization: true },
        );
      },
    });
    await app.nest.startAllMicroservices();
    const client = ClientProxyFactory.create({
      transport: Transport.TCP,
      options: { host: '127.0.0.1', port: service.unwrap().address().port },
    });
    onTestFinished(() => client.close());
    expect(await firstValueFrom(client.send('city', {}))).toEqual({ name: 'Oslo' });
    await expect(firstValueFrom(client.send('missing', {}))).rejects.toEqual({
      status: 'error',
      message: 'No city',
    });
  });
});
