import {
  candidateEnvelopes,
  type CompiledEnvelope,
  compileEnvelope,
} from '../../envelope/envelope';
import { envelopes } from '../../envelope/envelopes';
import type { Features } from '../../options/features';
import type { RoutePlan } from '../../routes/route-plan';
import { type Components, toPascal } from '../model/components';
import type { Document } from '../model/document';
import type { DeclaredSchemas } from './declared-schemas';
import type { ViewSchemas } from './view-schemas';

/** Everything that is needed to describe one operation. */
export interface OperationContext {
  readonly features: Features;
  readonly document: Document;
  readonly components: Components;
  readonly declared: DeclaredSchemas;
  readonly views: ViewSchemas;
  readonly exactTypes: boolean;
  /** The adapter's type, such as `express`. */
  readonly platform: string;
  readonly plan: RoutePlan;
  /** The HTTP method, in upper case. */
  readonly method: string;
  /** The envelopes that the route may use. Empty if a function picks one and lists no `candidates`. */
  readonly envelopes: readonly LabelledEnvelope[];
}

interface LabelledEnvelope extends CompiledEnvelope {
  /** Keeps the schema names of different envelopes apart, as `JsonApi` does in `CityJsonApiResponse`. */
  readonly label: string;
}

export function listEnvelopes(
  { settings }: Features,
  plan: RoutePlan,
  exactTypes: boolean,
): LabelledEnvelope[] {
  const [appDefault] = candidateEnvelopes(settings.options.envelope ?? envelopes.standard);
  const [version] = plan.route.hasOwnVersion ? (plan.route.paths[0]?.versions ?? []) : [];
  const customName = typeof version === 'string' ? `v${version}` : exactTypes ? 'custom' : '';
  return candidateEnvelopes(plan.envelopeChoice).map((envelope) => {
    const [builtInName] = Object.entries(envelopes).find(([, other]) => other === envelope) ?? [];
    const name = envelope === appDefault ? '' : (builtInName ?? customName);
    const label = toPascal(name) || (plan.deprecationHeaders ? 'Deprecated' : '');
    return { ...compileEnvelope(envelope, settings.keyCase, plan.dataKey), label };
  });
}
