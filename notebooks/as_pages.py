"""A hook for MkDocs that puts the notebooks in the site, with the outputs that they were stored with."""

import re
from pathlib import Path

import nbformat
from mkdocs.structure.files import File

FOLDER = Path(__file__).resolve().parent


def on_files(files, config):
    pages = {"README.md": with_site_links((FOLDER / "README.md").read_text(encoding="utf-8"))}
    for path in FOLDER.glob("*.ipynb"):
        pages[f"{path.stem}.md"] = "\n\n".join(map(as_markdown, nbformat.read(path, as_version=4).cells))
    for name, text in pages.items():
        files.append(File.generated(config, f"notebooks/{name}", content=text))
    return files


def with_site_links(text):
    return re.sub(r"\.ipynb\)", ".md)", text).replace("](../docs/", "](../")


def as_markdown(cell):
    if cell.cell_type == "markdown":
        return with_site_links(cell.source)
    return "\n\n".join([f"```python\n{cell.source}\n```", *map(shown, cell.outputs)])


def shown(output):
    data = output.get("data", {"text/plain": output.get("text", "")})
    if "image/png" in data:
        return f"![The plot that this code draws](data:image/png;base64,{''.join(data['image/png'].split())})"
    return f"```text\n{data['text/plain'].rstrip()}\n```"
