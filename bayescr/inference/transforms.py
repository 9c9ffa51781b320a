"""Scales on which NUTS moves easily. They change neither the prior nor the posterior."""

from __future__ import annotations

import numpy as np
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayescr._arrays import Array, Tensor


class Sinh(Transform):
    """centre + scale · sinh(z): fine steps near a steep wall at `centre`, and long ones far from it."""

    name = "sinh"

    def __init__(self, variable: str, centre: Array, scale: Array) -> None:
        self.centre = pytensor.shared(np.array(centre, float), f"{variable}_centre")
        self.scale = pytensor.shared(np.array(scale, float), f"{variable}_scale")

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return z."""
        return pt.arcsinh((value - self.centre) / self.scale)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the variable."""
        return self.centre + self.scale * pt.sinh(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the log derivative of `backward`."""
        return pt.log(self.scale * pt.cosh(value))


class Softplus(Transform):
    """scale · log(1 + exp(z)): positive like exp(z), but straight above `scale`, so ridges stay straight."""

    name = "softplus"

    def __init__(self, variable: str, scale: Array) -> None:
        self.scale = pytensor.shared(np.array(scale, float), f"{variable}_scale")

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return z."""
        return value / self.scale + pt.log1mexp(-value / self.scale)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the variable."""
        return self.scale * pt.softplus(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        """Return the log derivative of `backward`."""
        return pt.log(self.scale) - pt.softplus(-value)
