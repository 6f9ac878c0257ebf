"""The versions of the package, of its hooks and of the files it saves."""

from cfld_core.errors import InputError

__version__ = "0.1.0"

HOOKS_VERSION = 1
MARKET_FORMAT = 2
RESULT_FORMAT = 2


def result_format(has_changes: bool) -> int:
    """Format 1 where that is enough. Its readers would pass over changes, and so price another plan."""
    return 2 if has_changes else 1


def check_format(found: object, newest: int, place: str) -> None:
    """Refuse a saved file whose format version this release cannot read."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"{place}: format must be a whole number from 1 up, not {found!r}.")
    if found > newest:
        raise InputError(
            f"{place}: format {found} comes from a newer cfld; this one reads up to format {newest}. "
            "Upgrade cfld to open it."
        )
