import ast
import runpy
from pathlib import Path

import pytest

import mim_ros
from mim_ros.config.parameters import PARAMETERS
from mim_ros.planning.limits import KEYWORDS

DOCS = Path(__file__).parents[1] / "docs"
GENERATE = runpy.run_path(str(DOCS / "generate.py"))


@pytest.mark.parametrize("page", GENERATE["PAGES"])
def test_the_page_is_fresh(page: str) -> None:
    is_fresh = (DOCS / page).read_text(encoding="utf-8") == GENERATE["PAGES"][page]()
    assert is_fresh, f"docs/{page} is stale; run `python docs/generate.py`"


def test_every_public_name_has_a_topic() -> None:
    listed = [name for names in GENERATE["TOPICS"].values() for name in names]
    assert sorted(listed) == sorted(mim_ros.__all__)


@pytest.mark.parametrize("name", mim_ros.__all__)
def test_a_public_name_and_its_methods_have_docstrings(name: str) -> None:
    item = getattr(mim_ros, name)
    nodes = [GENERATE["definition"](item), *GENERATE["members"](item).values()]
    assert [node.name for node in nodes if not ast.get_docstring(node)] == []


def test_help_names_every_limit() -> None:
    assert [word for word in KEYWORDS if word not in str(mim_ros.Limits.__doc__)] == []


def test_every_parameter_is_documented() -> None:
    page = (DOCS / "ros.md").read_text(encoding="utf-8")
    assert [name for name in PARAMETERS if f"`{name}`" not in page] == []
