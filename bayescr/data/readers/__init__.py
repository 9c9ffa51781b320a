"""A source becomes a table of text in `formats`, and the table becomes records in `shapes`."""

from bayescr.data.readers.reader import read, read_with_covariates

__all__ = ["read", "read_with_covariates"]
