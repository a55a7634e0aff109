"""Errors that a user can act on. The command line prints their message and no traceback."""


class FilmscopeError(Exception):
    """The base class of the errors that filmscope raises. The message names the file, the cause and what to do."""


class SettingsError(FilmscopeError, ValueError):
    """A wrong call, setting or table."""


class RecordingError(FilmscopeError):
    """A recording that cannot be read, or that shows no film."""


class ResultError(FilmscopeError):
    """A result that cannot be written or read."""
