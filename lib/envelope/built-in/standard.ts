import { defineEnvelope } from '../envelope';
import { slot, SlotMarker } from '../slot';

/** The trace id, under a key that follows the `keyCase` option. */
export const traceIdSlot = new SlotMarker({ kind: 'named', name: 'traceId', followsKeyCase: true });

export const standard = defineEnvelope({
  success: {
    success: true,
    message: slot.message,
    data: slot.data,
    meta: {
      trace_id: traceIdSlot,
      version: slot.version,
      pagination: slot.pagination,
      ...slot.meta,
    },
  },
  failure: {
    success: false,
    message: slot.message,
    errors: slot.errors,
    meta: { trace_id: traceIdSlot, version: slot.version, ...slot.meta, debug: slot.debug },
  },
});

export const bare = defineEnvelope({ success: slot.data, failure: standard.failure });
