"""The version of the installed package."""

from functools import cache
from importlib import metadata


@cache
def package_version() -> str:
    try:
        return metadata.version("relaysim")
    except metadata.PackageNotFoundError:
        return "unknown"
