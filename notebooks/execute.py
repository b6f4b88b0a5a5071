"""Execute the notebooks: `./run python notebooks/execute.py [--quick] [NAMES]`."""

import argparse
import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from ipykernel.kernelspec import RESOURCES, get_kernel_dict
from jupyter_client.kernelspec import KernelSpec, KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

HERE = Path(__file__).resolve().parent
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


class ThisPython(KernelSpecManager):
    """Start the running interpreter, whatever other kernels the user has installed."""

    def get_kernel_spec(self, kernel_name):
        return KernelSpec(resource_dir=RESOURCES, **get_kernel_dict())


def execute(path, quick, scratch):
    """Run one notebook in the folder `scratch`, and give it with its new outputs."""
    notebook = nbformat.read(path, as_version=4)
    # Unix sockets need no open port. Windows has none.
    local = {"transport": "ipc", "ip": str(Path(scratch, "kernel"))} if os.name == "posix" else {}
    manager = AsyncKernelManager(kernel_spec_manager=ThisPython(), **local)
    client = NotebookClient(
        notebook,
        km=manager,
        force_raise_errors=True,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
        startup_timeout=300,
    )
    if quick:
        client.skip_cells_with_tag = "slow"
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    environment["IPYKERNEL_CELL_NAME"] = "cell"  # a warning would name a temporary file otherwise
    client.execute(cwd=scratch, env=environment, cleanup_kc=True)
    notebook.metadata["kernelspec"] = KERNEL
    # A progress line leaves an empty output behind, on machines that are slow enough to show it.
    for cell in (cell for cell in notebook.cells if "outputs" in cell):
        cell.outputs = [out for out in cell.outputs if out.get("data") != {"text/plain": ""}]
    return notebook


def local_paths(notebook, scratch):
    """List the paths of this machine that the outputs show, as warnings tend to."""
    roots = {HERE.parent, Path(sys.prefix), Path(sys.base_prefix), Path.home(), Path(scratch)}
    starts = "|".join(re.escape(f"{root}{os.sep}") for root in roots if root.parent != root)
    texts = (
        str(text)
        for cell in notebook.cells
        for output in cell.get("outputs", ())
        for kind, text in output.get("data", {"text/plain": output.get("text", "")}).items()
        if kind.startswith("text/")
    )
    return sorted(set(re.findall(rf"(?:{starts}|\S*ipykernel_\d+)\S*", "\n".join(texts))))


def run(path, quick):
    """Execute one notebook, save it unless `quick`, and say what went wrong, if anything."""
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(HERE / "data", Path(scratch, "data"))
        try:
            notebook = execute(path, quick, scratch)
        except (CellExecutionError, DeadKernelError) as error:
            return str(error)
        if quick:
            return None
        if shown := local_paths(notebook, scratch):
            return f"Not saved, as its outputs show paths of this machine: {', '.join(shown)}"
    nbformat.write(notebook, path)
    return None


def main():
    parser = argparse.ArgumentParser(description="Execute notebooks, and save their outputs.")
    parser.add_argument("names", nargs="*", help="names or paths of notebooks; by default all")
    parser.add_argument("--quick", action="store_true", help="skip slow cells; save nothing")
    arguments = parser.parse_args()
    known = {path.stem: path for path in sorted(HERE.glob("*.ipynb"))}
    paths = [
        Path(name) if Path(name).is_file() else known.get(name.removesuffix(".ipynb"))
        for name in arguments.names
    ] or list(known.values())
    if None in paths:
        missing = arguments.names[paths.index(None)]
        parser.error(f"there is no notebook {missing!r}; choose from {', '.join(known)}")
    failed = False
    for path in paths:
        start = time.monotonic()
        problem = run(path, arguments.quick)
        outcome = f"FAILED\n{problem}" if problem else f"ok, {time.monotonic() - start:.0f} s"
        print(f"{path.name}: {outcome}", flush=True)
        failed |= bool(problem)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
