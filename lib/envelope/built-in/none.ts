import { CONVENTIONS, type Conventions, defineEnvelope } from '../envelope';
import { slot, SlotMarker } from '../slot';

const conventions: Conventions = { delegatesToNest: true };

/** Nest builds the JSON bodies itself. These templates are for other formats, the test helper and OpenAPI examples. */
export const none = defineEnvelope({
  success: Object.assign(new SlotMarker({ kind: 'named', name: 'data' }), {
    [CONVENTIONS]: conventions,
  }),
  failure: { [CONVENTIONS]: conventions, statusCode: slot.status, message: slot.message },
});
