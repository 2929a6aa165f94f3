import { UTC } from '../../values/scalars/time-zone';
import { markup } from '../../values/text/markup';
import type { RenderInput } from '../renderer';
import { cellText } from '../table/cell';
import { ColumnTree } from '../table/column-tree';
import { DataTable } from './data-table';
import { renderDocument } from './document';

export function renderErrorPage({ outcome }: RenderInput): string {
  const { status, message, errors, debug } = outcome;
  const tree = new ColumnTree(UTC, () => undefined);
  tree.add(errors);
  const layout = tree.buildLayout();
  const table = new DataTable(
    layout.columns.map(({ key }) => ({ header: key, isNumeric: false, show: cellText })),
  );
  table.addRows(errors.map((error) => layout.toCells(error)));
  const title = `${status} ${message}`;
  const content = markup`${table.render(title)}${debug && markup`<pre>${debug.stack ?? debug.message}</pre>`}`;
  return renderDocument(outcome, { title, content, style: table.buildStyle() });
}
