"""MkDocs hooks that make pages of the README and the other files outside docs/, so that each is written once."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_ROOT = Path(__file__).resolve().parents[1]
_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "licence.md",
    "src/napari_texture/sample_data/README.md": "samples.md",
}
_DOWNLOADS = {"CITATION.cff": "CITATION.cff"}
_LINKED_PATH = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")
_CODE_OR_LIST_ITEM = re.compile(r"^```(?s:.*?)^```|^(\d+\. |- ).*\n(?:(?: .*)?\n)*", re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in (_PAGES | _DOWNLOADS).items():
        files.append(File.generated(config, name, abs_src_path=str(_ROOT / source)))
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    """Links are written for the repository. Point them at the same things on the site, whose pages share one folder."""
    folder = Path(page.file.abs_src_path).resolve().parent.relative_to(_ROOT).as_posix()

    def moved(link: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(folder, link[0]))
        return _PAGES.get(path) or path.removeprefix("docs/")

    return _CODE_OR_LIST_ITEM.sub(_indented, _LINKED_PATH.sub(moved, markdown))


def _indented(block: re.Match[str]) -> str:
    """GitHub takes lines under an item's text as part of it. MkDocs needs four spaces, or starts a new list."""
    return block[0].replace("\n" + " " * len(block[1]), "\n    ") if block[1] else block[0]
