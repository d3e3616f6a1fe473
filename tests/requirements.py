"""The requirements in settings.ini. As a script, print what `make lowest` installs."""

from configparser import ConfigParser
from pathlib import Path

_parser = ConfigParser()
_parser.read(Path(__file__).parents[1] / "settings.ini", encoding="utf-8")
SETTINGS = _parser["DEFAULT"]
TEST_TOOLS = ("pytest", "hypothesis", "polars", "dask", "xlwt", "odfpy", "xarray-einstats")


def requirements(*extras):
    """What the package needs with `extras`."""
    keys = ["requirements", *(f"{extra}_requirements" for extra in extras)]
    return [requirement for key in keys for requirement in SETTINGS[key].split()]


if __name__ == "__main__":
    for requirement in requirements("io", "datasets", "space", "arviz", "demo"):
        print(requirement.replace(">=", "=="))
    for requirement in SETTINGS["dev_requirements"].split():
        if requirement.startswith(TEST_TOOLS):
            print(requirement)
