"""From a spec to a quantized, re-checked `Design`."""
