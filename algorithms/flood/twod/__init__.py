"""The two-dimensional flood of a dam: sets the shallow-water solver up on a terrain, and judges the result."""
