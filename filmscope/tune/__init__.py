"""Private: trying settings on a part of a recording, in a picture, a film or a page in the browser."""

from filmscope.tune._film import write_film
from filmscope.tune._preview import FilmPreview, Preview, preview, whole_samples
from filmscope.tune._server import Server
from filmscope.tune._session import Session

__all__ = ["FilmPreview", "Preview", "Server", "Session", "preview", "whole_samples", "write_film"]
