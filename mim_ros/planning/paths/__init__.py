"""The path engine: near the points, as fast as the limits allow. See docs/paths.md."""
