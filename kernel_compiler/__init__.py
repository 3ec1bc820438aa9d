"""Builds the kernel: translates its Python to C, and compiles that to a plain shared library.

It runs when the package is built, and in a checkout after the kernel's source has changed. The
library needs no Python headers, so one wheel serves every Python on its platform.
"""
