/** A stream of rows inside one of the app's interceptors, which may hold a transaction open until the stream ends. */
export interface OpenStream {
  /** Whether the last row has been read. */
  isDrained(): boolean;
  /** Completes the stream once every row is rendered. Rejects if the interceptor then fails, as on a refused commit. */
  finish(): Promise<void>;
  /** Passes the response's failure to the interceptor, so that it can roll back. Never rejects. */
  fail(error: unknown): Promise<void>;
}

/** The streams that one response has open in the app's interceptors, innermost first. */
export class OpenStreams {
  private readonly streams: OpenStream[] = [];

  add(stream: OpenStream): void {
    this.streams.push(stream);
  }

  get areDrained(): boolean {
    return this.streams.length > 0 && this.streams.every((stream) => stream.isDrained());
  }

  async finish(): Promise<void> {
    for (let stream = this.streams[0]; stream; stream = this.streams[0]) {
      await stream.finish();
      this.streams.shift();
    }
  }

  async fail(error: unknown): Promise<void> {
    await Promise.all(this.streams.splice(0).map((stream) => stream.fail(error)));
  }
}
