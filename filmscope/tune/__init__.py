"""Private: trying settings on a part of a recording."""

from filmscope.tune._preview import FilmPreview, Preview, preview

__all__ = ["FilmPreview", "Preview", "preview"]
