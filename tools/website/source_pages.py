"""Show a folder as a list, a notebook with its saved output, and any other file as text."""

import nbformat


def listed(root, path):
    """Give the notebooks in a folder, or else its scripts."""
    found = sorted((root / path).glob("*.ipynb")) or sorted((root / path).glob("*.py"))
    return [item.relative_to(root).as_posix() for item in found]


def page(root, path):
    if (root / path).is_dir():
        return "\n".join([f"# {path}\n", *(f"- [{item}]({item})" for item in listed(root, path))])
    text = (root / path).read_text(encoding="utf-8")
    if path.endswith(".md"):
        return text
    if path.endswith(".ipynb"):
        cells = nbformat.reads(text, as_version=4).cells
        parts = [part for cell in cells for part in cell_parts(cell)]
        return "\n\n".join([*parts, f"This page shows `{path}`."])
    return f"# {path}\n\n{fenced(text, 'python' if path.endswith('.py') else 'text')}"


def cell_parts(cell):
    if cell.cell_type != "code":
        return [cell.source]
    return [fenced(cell.source, "python"), *map(shown, cell.outputs)]


def shown(output):
    data = output.get("data", {})
    if picture := data.get("image/png"):
        return f'<img alt="The figure drawn above" src="data:image/png;base64,{picture.strip()}">'
    return fenced(output.get("text") or data.get("text/plain", ""), "text")


def fenced(text, language):
    return f"````{language}\n{text.rstrip()}\n````"
