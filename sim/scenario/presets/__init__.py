"""The presets: one TOML file each, whose first line says what it is."""

from importlib.resources import files


def preset_names() -> list[str]:
    return sorted(file.name.removesuffix(".toml") for file in files(__name__).iterdir() if file.name.endswith(".toml"))


def preset_text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def preset_summary(name: str) -> str:
    return preset_text(name).partition("\n")[0].removeprefix("# ")
