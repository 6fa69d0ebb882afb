"""The executable `localizer_node`."""

from typing import cast

from ...localization.inputs.maps import read_map
from ...localization.views import LASER, POINTS
from ...planar import Occupancy
from ..parameters import Parameters, require_packages
from ..process import Spinner, running
from .amcl_names import advice_on
from .node import Localizer, LocalizerOptions
from .relocalize import Relocalize

_PROGRESS_SECONDS = 2.0


def main() -> None:
    with running("localizer") as spinner:
        node, log = spinner.node, spinner.node.get_logger()
        require_packages("the localiser", "nav_msgs", "std_srvs")
        parameters = Parameters(node, LocalizerOptions)
        options = cast(LocalizerOptions, parameters.current)
        if options.map_file:
            log.info(f"Reading {options.map_file}.")
        given = read_map(options, log.warning)
        localizer = Localizer(node, parameters)
        try:
            spinner.until(localizer.worker.ready.is_set)
            if given is not None:
                localizer.use_map(given, progress=lambda share: _say_progress(spinner, share))
                localizer.watch_map_server(given if isinstance(given, Occupancy) else None)
            del given  # Only the thinned map is kept.
            Relocalize(node, localizer)
            _subscribe(localizer)
            log.info(
                f"Ready: scans on {localizer.inputs.scan_topics}, against {_target(localizer)}."
            )
            spinner.wait()
        finally:
            localizer.stop()


def _say_progress(spinner: Spinner, share: float) -> None:
    log = spinner.node.get_logger()
    log.info(f"Describing the map: {share:.0%}.", throttle_duration_sec=_PROGRESS_SECONDS)
    spinner.wait(1e-4)  # So that /diagnostics goes on, and Ctrl-C is heard.


def _subscribe(localizer: Localizer) -> None:
    localizer.subscribe({POINTS: POINTS, LASER: LASER})
    if not localizer.options.map_file:
        localizer.inputs.subscribe_to_grids("map", localizer.receive_grid)
    localizer.name_unknown_parameters(advice_on)


def _target(localizer: Localizer) -> str:
    options = localizer.options
    if options.map_file:
        return options.map_file
    return f"the grid on {localizer.inputs.map_topic}" if options.needs_map else "the scan before"
