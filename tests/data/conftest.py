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
        with pd.ExcelWriter(path) as writer:
            for name, rows in sheets.items():
                pd.DataFrame(dict(enumerate(row)) for row in rows).to_excel(
                    writer, sheet_name=name, header=False, index=False
                )
        return path

    return save
