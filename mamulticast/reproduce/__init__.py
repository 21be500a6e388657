"""Run the book's notebooks with chosen parameters, and render the result."""

from .book import book_root
from .build import reproduce

__all__ = ["book_root", "reproduce"]
