"""The YAML files of maps, which ROS reads with yaml-cpp."""

from pathlib import Path
from typing import Any

from .text import marked_encoding

YAML_SUFFIXES = (".yaml", ".yml")
# Room for a list of some 300,000 tiles.
_MOST_BYTES = 1 << 24


def read_yaml(path: Path) -> Any:
    """Raises ValueError or OSError, with the cause."""
    import yaml

    class TabLoader(yaml.SafeLoader):
        """PyYAML takes no tab for white space, where YAML and yaml-cpp do.

        It parts the text by `peek`, and copies values otherwise, so a tab inside one is kept.
        """

        def peek(self, index: int = 0) -> str:
            letter: str = super().peek(index)
            return " " if letter == "\t" else letter

    if path.stat().st_size > _MOST_BYTES:
        raise ValueError(f"{path} is too large for a map's YAML: it has over {_MOST_BYTES:,} bytes")
    try:
        return yaml.load(yaml_text(path), TabLoader)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not YAML: {' '.join(str(error).split())}") from None


def yaml_text(path: Path, most_bytes: int = _MOST_BYTES) -> str:
    with path.open("rb") as file:
        data = file.read(most_bytes)
    # A comment may be in any code page.
    return data.decode(marked_encoding(data) or "utf-8-sig", "replace")
