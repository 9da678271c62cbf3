"""The path engine: near the points, as fast as the limits allow. See docs/paths.md.

The *tube* is all that lies within the allowed deviation of the path, and the *room* is the part of
that deviation which a curve may use. The *course* is the curve that the arm follows, and the *pace*
is its timing. *Slowness* is the time per unit of the curve's parameter.
"""
