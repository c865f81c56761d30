"""The version of the installed package."""

from importlib import metadata


def package_version() -> str:
    try:
        return metadata.version("relaysim")
    except metadata.PackageNotFoundError:
        return "unknown"
