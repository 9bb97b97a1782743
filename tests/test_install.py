"""What a plain install gives, away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile
from email import message_from_bytes

from notebooks import ROOT
from packaging.requirements import Requirement

SCRIPT = """
import sys
import nonmono_nb as nm
result = nm.minimize(nm.LeastSquares([[1.0]], [3.0]), nm.L1(1), trace="full")
assert abs(result.x[0] - 2) < 1e-5 and nm.verify(result).ok
heavy = {"matplotlib", "ipywidgets", "joblib", "tqdm", "sklearn", "nbdev", "fastcore", "pandas"}
assert not heavy & set(sys.modules), heavy & set(sys.modules)
assert all(getattr(nm, name).__doc__ for name in nm.__all__)
print(nm.__file__)
"""


def test_a_wheel_built_from_the_source_archive(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT / "nonmono_nb", source / "nonmono_nb")
    for name in (
        "setup.py",
        "settings.ini",
        "pyproject.toml",
        "MANIFEST.in",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(ROOT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--no-isolation"], cwd=source, check=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    metadata = message_from_bytes(next(site.glob("*.dist-info/METADATA")).read_bytes())
    needs = {r.name for r in map(Requirement, metadata.get_all("Requires-Dist")) if not r.marker}
    assert {"numpy", "scipy", "matplotlib", "ipywidgets"} <= needs
    assert not needs & {"nbdev", "jupyterlab", "voila", "scikit-learn"}
    assert (site / "nonmono_nb" / "py.typed").exists()
    environment = {**os.environ, "PYTHONPATH": str(site)}
    place = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, env=environment)
    assert place.decode().startswith(str(site))
