import { createParamDecorator } from '@nestjs/common';
import { recipe } from './examples';

/** The controller that opens a page of the manual, with its one dependency, for a user of some tenant. */
export async function openingController(
  page: string,
  heading: string,
  dependency: unknown,
  tenantId: number,
) {
  const app = { CurrentUser: createParamDecorator(() => ({ tenantId })) };
  const load = async (name: string) => (name === './imagined-app' ? app : import(name));
  const [Example]: any[] = Object.values(await recipe(page, heading, load));
  return class extends Example {
    constructor() {
      super(dependency);
    }
  };
}
