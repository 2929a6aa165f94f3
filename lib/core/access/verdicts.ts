import { andThen, isPromise, mapAll, type MaybePromise } from '../../values/maybe-promise';
import type { ResponseContext } from '../response-context';
import type { AccessRule, NamedRule } from './restrictions';

/** What the rules of `@Restrict()` have said of one request. A rule refuses until it has returned `true`. */
export class Verdicts {
  private results: Map<AccessRule, MaybePromise<boolean>> | undefined;

  /** Runs the rules that have not run yet. */
  settle(rules: readonly NamedRule[], context: ResponseContext): MaybePromise<unknown> {
    return mapAll(rules, ({ allows }) => this.runOnce(allows, context));
  }

  refuses({ allows }: NamedRule): boolean {
    return this.results?.get(allows) !== true;
  }

  private runOnce(rule: AccessRule, context: ResponseContext): MaybePromise<boolean> {
    const results = (this.results ??= new Map());
    const known = results.get(rule) as MaybePromise<boolean> | undefined;
    if (known !== undefined) return known;
    // Set first, so that a rule that throws is not run again for the error's details.
    results.set(rule, false);
    const verdict = andThen(rule(context), (result: unknown) => {
      results.set(rule, result === true);
      return result === true;
    });
    if (isPromise(verdict)) results.set(rule, verdict);
    return verdict;
  }
}
