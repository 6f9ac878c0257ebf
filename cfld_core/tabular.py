"""Showing things as tables. The plugin behind `cfld_storage` does the work, since the core knows no pandas."""

from typing import Any


class Tabular:
    def to_frames(self) -> dict[str, Any]:
        """Its tables as pandas frames, by name."""
        return dict(_storage().to_frames(self))

    def _repr_html_(self) -> str:
        return str(_storage().to_html(self))


def _storage() -> Any:
    from cfld_core.registry import registry  # which imports all that inherits from this

    return registry().storage()
