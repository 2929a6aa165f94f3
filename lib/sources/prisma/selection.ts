import { types } from 'node:util';
import { type Dictionary, isDictionary } from '../../values/dictionary';

/** The arguments of `findMany` that say which fields a row has. */
export interface RowShape {
  select?: Dictionary;
  include?: Dictionary;
  omit?: Dictionary;
}

/** Widens a handler's shape by the fields that a cursor or a relation needs, and removes them from the rows again. */
export class WidenedSelection {
  shape: RowShape;
  private readonly added: string[][] = [];

  constructor(shape: RowShape, paths: readonly string[]) {
    this.shape = shape;
    for (const path of paths) this.shape = this.widen(this.shape, path.split('.'), []);
  }

  /** Removes from a row the fields that the handler did not select. */
  narrow(row: Dictionary): Dictionary {
    return this.added.reduce(removePath, row);
  }

  private widen(shape: RowShape, [name = '', ...rest]: string[], above: string[]): RowShape {
    const list = shape.select ? 'select' : 'include';
    const selected = shape[list]?.[name];
    const here = [...above, name];
    if (rest.length > 0) {
      if (!selected) this.added.push(here);
      const inner = selected ? (selected === true ? {} : (selected as RowShape)) : { select: {} };
      return { ...shape, [list]: { ...shape[list], [name]: this.widen(inner, rest, here) } };
    }
    if (shape.select ? selected : !shape.omit?.[name]) return shape;
    this.added.push(here);
    return shape.select
      ? { ...shape, select: { ...shape.select, [name]: true } }
      : { ...shape, omit: { ...shape.omit, [name]: false } };
  }
}

function removePath(row: Dictionary, [name = '', ...rest]: readonly string[]): Dictionary {
  // A result extension's row is a proxy. Copy it: its computed fields cannot be deleted, and may need the deleted one.
  const plain = types.isProxy(row) ? { ...row } : row;
  const value = plain[name];
  if (rest.length === 0) delete plain[name];
  else if (isDictionary(value)) plain[name] = removePath(value, rest);
  return plain;
}
