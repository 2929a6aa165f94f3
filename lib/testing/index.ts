export { type ApiExpectation, expectApi } from './expect-api';
export { expectTranslated } from './expect-translated';
