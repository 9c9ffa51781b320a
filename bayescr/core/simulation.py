"""Simulated data with the truth behind them."""

from dataclasses import dataclass

from bayescr.data.capture_data import CaptureData


@dataclass(frozen=True)
class Simulation:
    """Simulated data, and the truth behind them.

    Attributes
    ----------
    data : CaptureData
        The units that were seen.
    N : int or float
        The true N.
    """

    data: CaptureData
    N: float
