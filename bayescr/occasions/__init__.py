"""The recommended model for repeated samples of a closed population."""

from bayescr.occasions.model import Occasions
from bayescr.occasions.register import Register

__all__ = ["Occasions", "Register"]
