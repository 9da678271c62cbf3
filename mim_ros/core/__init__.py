"""One axis by the manifold-intercept method, compiled ahead of time by Cython."""

from importlib.machinery import ExtensionFileLoader
from importlib.util import find_spec

_engine = find_spec(f"{__name__}.engine")
if _engine is None or not isinstance(_engine.loader, ExtensionFileLoader):
    raise ImportError(
        f"the compiled core of mim_ros is missing from {__path__[0]}. Build it with "
        "`pip install -e .` or `colcon build`, or leave the source folder to use an installed copy"
    )
