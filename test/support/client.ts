import { type IncomingMessage, request } from 'node:http';
import { buffer } from 'node:stream/consumers';

export interface Answer {
  status: number;
  headers: Record<string, any>;
  bytes: Buffer;
  text: string;
  body: any;
}

/** A client that sends exactly the path and headers that it is given, as fetch does not. */
export class Client {
  port = 0;

  get url() {
    return `http://127.0.0.1:${this.port}`;
  }

  open(path: string, headers = {}, method = 'GET', payload?: string) {
    return new Promise<IncomingMessage>((resolve, reject) => {
      request({ host: '127.0.0.1', port: this.port, path, method, headers, agent: false }, resolve)
        .on('error', reject)
        .end(payload);
    });
  }

  /** As `send`, for a body that need not be what its type says. */
  async exchange(method: string, path: string, headers = {}, payload?: string) {
    const response = await this.open(path, headers, method, payload);
    return {
      status: response.statusCode!,
      headers: response.headers,
      bytes: await buffer(response),
    };
  }

  async send(method: string, path: string, headers = {}, payload?: string): Promise<Answer> {
    const response = await this.exchange(method, path, headers, payload);
    const text = response.bytes.toString();
    const isJson = /[/+]json/.test(response.headers['content-type'] ?? '') && text !== '';
    return {
      ...response,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  get(path: string, headers = {}) {
    return this.send('GET', path, headers);
  }

  post(path: string, body?: unknown, headers = {}) {
    if (body === undefined) return this.send('POST', path, headers);
    const payload = typeof body === 'string' ? body : JSON.stringify(body);
    return this.send(
      'POST',
      path,
      { 'content-type': 'application/json', connection: 'keep-alive', ...headers },
      payload,
    );
  }

  async data(path: string, headers = {}) {
    return (await this.get(path, headers)).body.data;
  }
}
