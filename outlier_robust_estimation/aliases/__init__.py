"""Import paths of earlier releases. Each gives the very module that has taken its place."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_PACKAGE = __name__.partition(".")[0]
MOVED = {
    "model_scenes": "aliases.model_scenes",
    "moving_objects": "scenes.demo",
    "formats.fields": "formats.matches.fields",
    "formats.matches_file": "formats.matches.matches_file",
    "formats.point_file": "formats.points.point_file",
    "formats.bag_reader": "formats.bags.reader",
    "formats.bag_types": "formats.bags.types",
    "formats.bag_writer": "formats.bags.writer",
    "ros.demo": "ros.demos.run",
    "ros.demo_publisher": "ros.demos.objects",
    "ros.scan_demo": "ros.demos.scans",
}
_TARGETS = {f"{_PACKAGE}.{old}": f"{_PACKAGE}.{new}" for old, new in MOVED.items()}


class _Redirect:
    """A finder and a loader, so that no module is imported before its old name is asked for."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=name) if name in _TARGETS else None  # type: ignore[arg-type]

    def create_module(self, _: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_TARGETS[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        source = f"import runpy; runpy.run_module({_TARGETS[name]!r}, run_name='__main__')"
        return compile(source, name, "exec")


def install() -> None:
    sys.meta_path.append(_Redirect())
