"""Reads and writes model files and solution files."""

from lsframework.formats.lp_writer import write
from lsframework.formats.reading import read
from lsframework.formats.source import FormatWarning

__all__ = ["FormatWarning", "read", "write"]
