"""The pip build: Cython compiles the core, and CMake the ROS interfaces where ROS is at hand."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext

CACHE = Path("build", sys.implementation.cache_tag)
COMPILED_LAYERS = sorted({file.parts[1] for file in Path("mim_ros").rglob("*.pxd")})


def extension(layer: str) -> Extension:
    # The loops are too short to gain from vectorising. CMakeLists.txt has the same flags.
    tuning = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-fno-tree-vectorize"]
    flags = [] if sys.platform == "win32" else [*tuning, "-g0", "-fno-wrapv"]
    return Extension(f"mim_ros.{layer}.compiled", [], language="c++", extra_compile_args=flags)


def build_interfaces(ros_prefix: Path) -> Path:
    """Generate the messages, unless these sources were already built against this ROS."""
    sources = [Path("CMakeLists.txt"), Path("package.xml"), *Path("msg").iterdir()]
    sources += [*Path("srv").iterdir(), *Path("action").iterdir()]
    ros_version = (ros_prefix / "share/rosidl_generator_py/package.xml").read_bytes()
    digest = hashlib.sha256(ros_version + b"".join(file.read_bytes() for file in sorted(sources)))
    stage = (CACHE / f"interfaces-{digest.hexdigest()[:12]}").resolve()
    if not (stage / "complete").exists():
        environment = dict(os.environ)
        for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
            environment[name] = os.pathsep.join(filter(None, [str(ros_prefix), os.getenv(name)]))
        environment["PATH"] += os.pathsep + str(Path(sys.executable).parent)
        options = [
            "-DBUILD_TESTING=OFF",
            "-DMIM_INTERFACES_ONLY=ON",
            f"-DCMAKE_INSTALL_PREFIX={stage}",
            f"-DPython3_EXECUTABLE={sys.executable}",
            "-DPYTHON_INSTALL_DIR=python",
        ]
        with tempfile.TemporaryDirectory() as work:  # a CMake cache would outlive pip's build env
            subprocess.check_call(
                ["cmake", "-S.", "-B", work, "-GNinja", *options], env=environment
            )
            subprocess.check_call(["cmake", "--build", work, "-t", "install"], env=environment)
        (stage / "complete").touch()
    return stage


class Build(build_ext):
    def build_extension(self, extension: Extension) -> None:
        layer = extension.name.split(".")[1]
        subprocess.check_call([sys.executable, "tools/bundle.py", layer, str(CACHE)])
        extension.sources = [str(CACHE / f"{layer}.cpp")]
        super().build_extension(extension)
        extension.sources = []  # generated, so no part of a source distribution

    def run(self) -> None:
        in_place = self.inplace or self.editable_mode
        self.parallel = os.cpu_count()
        if in_place:  # pip would hand out fresh folders, and so compile everything again
            self.build_lib, self.build_temp = str(CACHE / "lib"), str(CACHE / "objects")
        super().run()
        ament = find_spec("ament_package")
        if ament is None or ament.origin is None:
            print("ROS 2 was not found: building the library and the `mim` command only")
            return
        stage = build_interfaces(Path(ament.origin).parents[4])
        package = Path("." if in_place else self.build_lib, "mim_ros")
        built = stage / "python/mim_ros"
        for folder in ("msg", "srv", "action"):
            shutil.rmtree(package / folder, ignore_errors=True)
            ignored = shutil.ignore_patterns("*.c", "__pycache__")
            shutil.copytree(built / folder, package / folder, ignore=ignored)
        for library in built.glob("*.so"):
            shutil.copy(library, package)
        self.distribution.data_files += [
            (str(file.parent.relative_to(stage)), [str(file)])
            for top in ("lib", "share", "include")
            for file in (stage / top).rglob("*")
            if file.is_file()
        ]


class DistributionWithData(Distribution):
    has_data = Distribution.has_data_files  # or `pip install -e` silently skips data_files


setup(
    distclass=DistributionWithData,
    ext_modules=[extension(layer) for layer in COMPILED_LAYERS],
    cmdclass={"build_ext": Build},
    data_files=[
        ("lib/mim_ros", ["scripts/mim_node", "scripts/mock_arm"]),
        *(
            (f"share/mim_ros/{folder}", [str(file) for file in Path(folder).glob("*.*")])
            for folder in ("launch", "config", "description", "msg")
        ),
    ],
)
