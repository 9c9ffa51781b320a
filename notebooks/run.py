"""Execute the notebooks with this interpreter, and fail on the first error."""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parent
CELL_SECONDS = 900


def execute(path, scratch):
    notebook = nbformat.read(path, as_version=4)
    # With no folder to search, the only kernel is ipykernel on the running interpreter.
    kernel = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    if sys.platform != "win32":
        # Local sockets, so that no port is opened.
        kernel.transport, kernel.ip = "ipc", str(Path(scratch, "kernel"))
    client = NotebookClient(
        notebook,
        km=kernel,
        timeout=CELL_SECONDS,
        record_timing=False,
        coalesce_streams=True,
        force_raise_errors=True,
    )
    # A copy of the folders that a notebook reads, so that whatever it writes stays out of the checkout.
    shutil.copytree(FOLDER.parent / "benchmarks" / "known", Path(scratch, "benchmarks", "known"))
    Path(scratch, "notebooks").mkdir()
    return client.execute(cleanup_kc=True, cwd=str(Path(scratch, "notebooks")))


def write(notebook, path):
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            # A warning is something the text has not explained, and carries local paths.
            if output.get("name") == "stderr":
                sys.exit(f"{path.name} was not written, as a cell wrote to standard error:\n{output.text}")
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all of them")
    parser.add_argument("--write", action="store_true", help="store the new outputs in the notebooks")
    arguments = parser.parse_args()
    for path in arguments.notebooks or sorted(FOLDER.glob("*.ipynb")):
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as scratch:
            notebook = execute(path, scratch)
        if arguments.write:
            write(notebook, path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main()
