"""The recommended model for lists."""

from bayescr.lists.model import Lists

__all__ = ["Lists"]
