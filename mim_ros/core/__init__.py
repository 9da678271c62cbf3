"""One axis by the manifold-intercept method. The modules with a .pxd file run as `compiled`."""
