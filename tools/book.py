"""Build the notebooks, as they are stored, into a static site under build/docs."""

import argparse
import inspect
import re
import shutil
from dataclasses import is_dataclass
from pathlib import Path

import nbformat
import notebooks
from notebooks import INDEX, NBS, ROOT
from sphinx.cmd.build import build_main

import nonmono_nb as nm

PARTS = {
    "0_core": "Core",
    "1_lab": "Laboratory",
    "2_pgels": "Yang: PGels",
    "3_pgenls": "Qian and Pan: PGenls, PALMenls",
    "4_npg": "Jia and Wang: NPG",
    "5_bifrb": "Wang and Wang: BiFRB",
    "6_practice": "Practice",
}
SETTINGS = {
    "project": "nonmono_nb",
    "copyright": "nonmono_nb contributors",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "book"],
    "html_theme": "furo",
    "html_title": "nonmono_nb",
    "html_static_path": ["static"],
    "html_css_files": ["book.css"],
    "nb_execution_mode": "off",
    "myst_enable_extensions": ["dollarmath"],
    "myst_dmath_double_inline": True,
    "myst_heading_anchors": 3,
    "autodoc_member_order": "bysource",
    "autodoc_typehints": "none",
    "default_role": "code",
}
CSS = """
@media (min-width: 82em) { .content { width: 52em; } .toc-drawer { width: 13em; } }
.highlight pre { font-size: 0.75rem; }
.cell_output .text_html { overflow-x: auto; font-size: 0.8rem; }
.cell_output th, .cell_output td { padding: 0.15rem 0.5rem; }
.cell_output tbody tr:nth-child(odd) { background: rgb(128 128 128 / 12%); }
"""
# Classes also have hooks for the package's own use. The reference shows only these members.
MEMBERS = ("iterate", "grad", "lipschitz", "prox", "success", "fit", "predict", "predict_proba")


def page(path: Path) -> nbformat.NotebookNode:
    """A notebook without nbdev's directives."""
    notebook = notebooks.read(path)
    notebook.metadata.language_info = {"name": "python", "file_extension": ".py"}
    for cell in notebook.cells:
        cell.source = re.sub(r"(?m)^#\|.*\n?", "", cell.source).replace("](../CONTRIB", "](CONTRIB")
    notebook.cells = [cell for cell in notebook.cells if cell.source.strip()]
    if path == INDEX:
        parts = [(title, f"{folder}/*") for folder, title in PARTS.items()]
        parts.append(("Reference", "reference\nCONTRIBUTING"))
        trees = (
            f"```{{toctree}}\n:hidden:\n:glob:\n:caption: {title}\n{pages}\n```"
            for title, pages in parts
        )
        notebook.cells.append(nbformat.v4.new_markdown_cell("\n\n".join(trees)))
    return notebook


def entry(name: str) -> str:
    """The reference for one name. A dataclass's fields are described by their comments."""
    thing = getattr(nm, name)
    if not isinstance(thing, type):
        return f".. autofunction:: nonmono_nb.{name}"
    body = []
    if is_dataclass(thing):
        source = "".join(map(inspect.getsource, filter(is_dataclass, reversed(thing.__mro__))))
        notes = dict(re.findall(r"(?m)^    (\w+): .*  # (.*)$", source))
        arguments = inspect.signature(thing).parameters
        body = [f"- ``{field}``: {escaped(notes[field])}" for field in arguments if field in notes]
    for member in (member for member in MEMBERS if hasattr(thing, member)):
        kind = "method" if callable(getattr(thing, member)) else "property"
        body.append(f".. auto{kind}:: {member}")
    return "\n\n   ".join([f".. autoclass:: nonmono_nb.{name}", *body])


def escaped(text: str) -> str:
    """Text in which |x| and x* are mathematics, not markup."""
    return re.sub(r"`[^`]*`|([|*])", lambda found: "\\" * bool(found[1]) + found[0], text)


def setup(app) -> None:
    """This module is also a Sphinx extension, which escapes the docstrings."""

    def escape(app, what, name, thing, options, lines):
        lines[:] = map(escaped, lines)

    app.connect("autodoc-process-docstring", escape, priority=100)


def reference() -> str:
    """A page with the signature and docstring of every public name."""
    names = [*nm.__all__, "SparseRegressor", "SparseClassifier"]
    return "\n\n".join(["API reference\n=============", *map(entry, names)]) + "\n"


def build(out: Path, mathjax: str | None = None) -> int:
    """Build the site in `out`. Any warning, such as a broken link, is a failure."""
    source = out.with_name(out.name + "-source")
    shutil.rmtree(source, ignore_errors=True)
    (source / "static").mkdir(parents=True)
    for path in notebooks.all_notebooks():
        (target := source / path.relative_to(NBS)).parent.mkdir(exist_ok=True)
        nbformat.write(page(path), target)
    settings = SETTINGS | ({"mathjax_path": mathjax} if mathjax else {})
    texts = {
        "conf.py": "".join(f"{name} = {value!r}\n" for name, value in settings.items()),
        "static/book.css": CSS,
        "reference.rst": reference(),
    }
    for name, text in texts.items():
        (source / name).write_text(text, encoding="utf-8")
    shutil.copy(ROOT / "CONTRIBUTING.md", source)
    return build_main(["-q", "-W", "-E", "-d", str(source / ".trees"), str(source), str(out)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mathjax", help="the address of a MathJax script, for reading offline")
    if status := build(ROOT / "build" / "docs", parser.parse_args().mathjax):
        raise SystemExit(status)
    print("Open build/docs/index.html")
