"""The validated data type, its operations and its readers. This layer knows no model."""

from bayescr.data.capture_data import CaptureData
from bayescr.data.readers import read

__all__ = ["CaptureData", "read"]
