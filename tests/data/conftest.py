from pathlib import Path

import pytest

from bayescr.data import read


@pytest.fixture
def read_text(tmp_path):
    """Save text or bytes as a file, and read it."""

    def save_and_read(content, name="data.csv", **keywords):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **keywords)

    return save_and_read


@pytest.fixture
def workbook(tmp_path):
    """Save sheets of rows as a workbook, and return its path."""
    import pandas as pd

    def save(sheets, suffix="xlsx"):
        path = tmp_path / f"book.{suffix}"
        with pd.ExcelWriter(path, engine="odf" if suffix == "ods" else "openpyxl") as writer:
            for name, rows in sheets.items():
                pd.DataFrame(dict(enumerate(row)) for row in rows).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
        return path

    return save


@pytest.fixture(scope="session")
def field():
    """Invented files, each with a fault that real ones have."""
    return Path(__file__).parent / "field"
