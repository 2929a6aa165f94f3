export { describeResponses } from './operations/describe-responses';
export { setupApiDocs } from './site/setup-api-docs';
