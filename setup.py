"""Compile each ext/PACKAGE/NAME.pyx into the private module polezero._PACKAGE._NAME."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

EXT = Path("ext")
# No -march: a wheel must run on any CPU. ext/simd.h picks the vector code at run time.
FLAGS = ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd", "-Wno-psabi"]
if "-O0" in os.environ.get("CFLAGS", "").split():  # a quick build, for debugging or packaging tests
    FLAGS.remove("-O3")
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
    "auto_pickle": False,
}


def extension(source: Path) -> Extension:
    headers = [*EXT.glob("*.h"), *source.parent.glob("*.h")]
    return Extension(
        f"polezero._{source.parent.name}._{source.stem}",
        [str(source)],
        include_dirs=[str(EXT), str(source.parent)],
        depends=sorted(map(str, headers)),
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(EXT.glob("*/*.pyx"))],
        build_dir="build/cython",
        include_path=[str(EXT)],
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
