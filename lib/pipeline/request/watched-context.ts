import { type HttpRequest, ResponseContext } from '../../core/response-context';
import type { Class } from '../../values/class';

/** The context that transformers get on a cached route. It records whether they read anything specific to one client. */
export class WatchedContext extends ResponseContext {
  isPersonal = false;

  constructor(private readonly context: ResponseContext) {
    super();
  }

  get traceId(): string {
    return this.personal.traceId;
  }

  set traceId(id: string) {
    this.context.traceId = id;
  }

  get locale(): string {
    return this.personal.locale;
  }

  get format(): string {
    return this.context.format;
  }

  get includes(): readonly string[] {
    return this.context.includes;
  }

  get request(): HttpRequest {
    return this.personal.request;
  }

  override addMeta(meta: object): void {
    this.context.addMeta(meta);
  }

  /** Counts as personal, since the provider may be request-scoped. */
  resolve<T>(token: Class<T> | string | symbol): Promise<T> {
    return this.personal.resolve(token);
  }

  private get personal(): ResponseContext {
    this.isPersonal = true;
    return this.context;
  }
}
