"""Motion along a path: its geometry, a timing, and changes of that timing. See docs/method.md.

The *corridor* is all that lies within the allowed deviation of the given points, and the
*clearance* is the part of that deviation which a curve may use. The `Path` is the curve that the
arm follows, in *sections* that each end at rest. *Time dilation* is the time per unit of a curve's
parameter.
"""
