"""The book's explorers, for a live kernel. They need the ``book`` extra."""

from ..extras import require

require("book", "matplotlib", "ipywidgets")

from .live import explorer  # noqa: E402

__all__ = ["explorer"]
