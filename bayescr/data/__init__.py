"""Readers and the validated data type. This layer knows no model."""

from bayescr.data.capture_data import CaptureData
from bayescr.data.reader import read

__all__ = ["CaptureData", "read"]
