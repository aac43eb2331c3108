"""Taking result files into studies, from the inbox or from an upload."""

from agewatch.daemon.intake.requests import (
    assign,
    dismiss,
    list_files,
    original,
    preview,
    upload,
)
from agewatch.daemon.intake.target import Assignment

__all__ = ["Assignment", "assign", "dismiss", "list_files", "original", "preview", "upload"]
