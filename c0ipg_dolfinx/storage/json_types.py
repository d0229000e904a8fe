"""Another name of `run_files.to_json_types`."""

from .run_files import to_json_types

__all__ = ["to_json_types"]
