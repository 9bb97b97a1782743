"""Build the package from settings.ini, the file that nbdev reads too."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent
parser = ConfigParser()
parser.read_string((HERE / "settings.ini").read_text(encoding="utf-8"))
settings = parser["DEFAULT"]
extras = {
    name: settings[f"{name}_requirements"].split() for name in ("sklearn", "lab", "dev", "peers")
}

setup(
    name=settings["lib_name"],
    version=settings["version"],
    description=settings["description"],
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    author=settings["author"],
    keywords=settings["keywords"].split(),
    license="Apache-2.0",
    python_requires=f">={settings['min_python']}",
    packages=find_packages(include=["nonmono_nb", "nonmono_nb.*"]),
    package_data={"nonmono_nb": ["py.typed"]},
    install_requires=settings["requirements"].split(),
    extras_require=extras | {"dev": extras["lab"] + extras["dev"]},
)
