import type { ListPosition } from '../../lists/paging/list-position';
import type { Dictionary } from '../../values/dictionary';
import { toPosition } from '../shared/positions';
import type { OuterStatement } from './outer-statement';

/** The name has no underscore or capital, which a library might rewrite. */
const PREFIX = 'listvalue';

/** Each name is made once: V8 would have to find a new string among the known keys before it could read a row by it. */
const NAMES: string[] = [];

/** The columns that a statement selects beside a row, which a client must not get. */
export class ExtraColumns {
  readonly names: string[] = [];
  readonly selected: string[] = [];
  private readonly exactNames = new Map<string, string>();

  constructor(private readonly statement: OuterStatement) {}

  /** Selects an expression, and returns its name. */
  add(sql: string): string {
    const at = this.names.length;
    const name = (NAMES[at] ??= PREFIX + at);
    this.names.push(name);
    this.selected.push(`${sql} AS ${name}`);
    return name;
  }

  /** Selects some fields with nothing rounded. Returns the function that reads their values from a row. */
  addExact(paths: readonly string[]): (found: Dictionary) => ListPosition[] {
    const { dialect, column } = this.statement;
    const { literal } = dialect;
    const names = paths.map((path) =>
      this.exactNames.getOrInsertComputed(path, () =>
        this.add(literal?.select(column(path).sql) ?? dialect.exact(column(path))),
      ),
    );
    return (found) =>
      names.map((name) =>
        literal ? literal.read(found[name] as string) : toPosition(found[name], refuseObject),
      );
  }

  /** Copies a row without these columns. */
  removeFrom(found: Dictionary): Dictionary {
    if (this.names.length === 0) return found;
    const row: Dictionary = {};
    for (const name in found) if (!this.names.includes(name)) row[name] = found[name];
    return row;
  }
}

function refuseObject(): never {
  throw new TypeError(
    'A library has parsed the text of a key or a sort field. Give the list its rows as they come.',
  );
}
