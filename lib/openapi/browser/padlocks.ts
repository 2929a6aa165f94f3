import type { Immutable, SwaggerSystem } from './swagger-ui.js';

/**
 * A Swagger UI plugin that hides the padlock of a route that needs no token and cannot answer 401. Every
 * route would have one, since the default document makes a token optional everywhere so that the page sends it.
 */
export function padlocksPlugin(): object {
  const OperationSummary =
    (Original: unknown, { React, specSelectors }: SwaggerSystem) =>
    (props: { operationProps: Immutable }): unknown => {
      const operation = props.operationProps;
      const pathAndMethod = ['path', 'method'].map((key) => operation.getIn([key]) as string);
      const isPublic =
        operation.get('security')?.some(({ size }) => size === 0) &&
        !specSelectors.specJson().getIn(['paths', ...pathAndMethod, 'responses', '401']);
      const operationProps = isPublic ? operation.set('security', null) : operation;
      return React.createElement(Original, { ...props, operationProps });
    };
  return { wrapComponents: { OperationSummary } };
}
