"""Builds the kernel. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Fused multiply-add would make degrees differ between processors.
FLAGS = ["-O2", "-g0", "-ffp-contract=off", "-Wno-maybe-uninitialized", "-Wno-unused-function"]
DIRECTIVES = {"language_level": 3, "boundscheck": False, "cdivision": True, "auto_pickle": False}
# For `make sanitize`. Python's own flags make signed overflow wrap, which would hide it.
SANITIZERS = ["-O1", "-g1", "-fno-wrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

checks = SANITIZERS if os.environ.get("LIMETTE_SANITIZE") else []
extensions = [
    Extension(
        ".".join(source.with_suffix("").parts[1:]),
        [str(source)],
        extra_compile_args=FLAGS + checks,
        extra_link_args=checks,
    )
    for source in sorted(Path("core/limette/kernel").rglob("*.pyx"))
]
setup(
    ext_modules=cythonize(extensions, build_dir="build", include_path=["core"], compiler_directives=DIRECTIVES),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
