"""The type of what is handed to Plotly."""

from typing import Any

Spec = dict[str, Any]
"""A trace, a layout or a part of either, in the schema of plotly.js, which has no Python types."""
