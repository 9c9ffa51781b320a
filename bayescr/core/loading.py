"""Open a stored result."""

from __future__ import annotations

import os
from dataclasses import replace

from bayescr.core import storage
from bayescr.core.fit import Fit
from bayescr.core.posterior import Posterior
from bayescr.errors import StorageError


def load(path: str | os.PathLike[str]) -> Fit | Posterior:
    """Open a result that `save` wrote, with this or an earlier version.

    Parameters
    ----------
    path : str or path
        The netCDF file.

    Returns
    -------
    Fit or Posterior
        The result, with its model and data.

    Raises
    ------
    StorageError
        If the file is missing, unreadable, damaged, not a result, or written in a newer format.

    Examples
    --------
    >>> import bayescr as cr
    >>> cr.Closed(cr.datasets.load("hepatitis"), "Mt").fit().save("cases.nc")
    >>> round(cr.load("cases.nc").N)
    388
    """
    result, groups = storage.read(path)
    if not isinstance(result, Posterior):
        return result
    try:
        from bayescr.inference.compat import container
    except ImportError as error:
        raise StorageError(f"{path} is intact, but its draws need ArviZ. {error}") from error
    return replace(result, idata=container(groups))
