"""The recommended model for repeated samples of a closed population."""

from bayescr.occasions.model import Occasions

__all__ = ["Occasions"]
