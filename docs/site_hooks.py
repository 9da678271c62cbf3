"""MkDocs hooks that make a site of pages whose links are written for the repository.

The README becomes the home page. Any other file outside docs/ that a page links to, such as an
example or a message, becomes a page that shows its text.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
SECTIONS = {
    "Start": "index tutorial",
    "Set up an arm": "robots limits simulation",
    "Move it": "library moves teleoperation stopping from_ruckig",
    "Look things up": "ros reference benchmarks",
    "How it works": "method architecture",
}
_LINK = re.compile(r"(?<=\]\()[\w./-]+(?=[#)])")


def _address(path: Path) -> str:
    """Return where a file of the repository is in the site, which is flat."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    name = "-".join(path.relative_to(ROOT).parts).removesuffix(".md")
    return "index.md" if name == "README" else f"source-{name}.md"


def _text(path: Path) -> str:
    if path.is_dir():
        links = (f"- [{one.name}]({path.name}/{one.name})" for one in sorted(path.glob("*.*")))
        return f"# {path.name}\n\n" + "\n".join(links)
    text = path.read_text(encoding="utf-8")
    return text if path.suffix == ".md" else f"# {path.name}\n\n````\n{text}````\n"


def on_files(files: Any, config: Any) -> Any:
    pages = sorted(DOCS.glob("*.md"))
    sources = [ROOT / "README.md", *pages]

    def relink(link: str, source: Path) -> str:
        target = Path(os.path.normpath(source.parent / link))
        if not (target.exists() and target.is_relative_to(ROOT)):
            return link  # MkDocs reports it
        if not target.is_relative_to(DOCS) and target not in sources:
            sources.append(target)
        return _address(target)

    for source in sources:  # which grows as links are found
        text = _LINK.sub(lambda link, source=source: relink(link[0], source), _text(source))
        if original := files.get_file_from_path(_address(source)):
            files.remove(original)
        files.append(File.generated(config, _address(source), content=text))

    # A page that SECTIONS does not name is still listed, under "More".
    names = ["index", *(page.stem for page in pages)]
    sections = {title: listed.split() for title, listed in SECTIONS.items()}
    sections["More"] = [name for name in names if name not in sum(sections.values(), [])]
    config.nav = [
        {title: [f"{name}.md" for name in listed if name in names]}
        for title, listed in sections.items()
        if listed
    ]
    return files
