"""What became of one frame, and what may be said about it."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..assess.within_noise import encloses_within_noise
from ..core.pose import Pose
from ..core.result import Contract, Enclosure, Hypothesis, Result, Status, StopReason
from ..formats.matches.fields import MATCHES_NEEDED
from ..problems import Problem
from .frames import SOURCE, Frame
from .options import Options
from .wording import proof_words


class Level(IntEnum):
    """As in DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Solved(NamedTuple):
    problem: Problem
    result: Result


class Link(NamedTuple):
    """What goes on /tf."""

    parent: str
    child: str
    pose: Pose


@dataclass(frozen=True, eq=False)
class Outcome:
    """A frame that was solved, or refused. Another kind of frame subclasses it to say more."""

    frame: Frame
    options: Options
    solved: Solved | None = None
    refusal: str = ""
    hypotheses: tuple[Hypothesis, ...] = ()
    """As they are reported: inverted and widened, if the options say so."""
    better: Hypothesis | None = None
    """A pose that the proof found after the first hypothesis went out, reported likewise."""
    clearly_beaten: bool = False
    """Whether that one differs from it by more than the noise."""
    overtaken: bool = False
    """Whether the next frame ended the proof."""
    tf_conflict: str = ""
    """How its transform breaks the robot's tree of frames."""

    @property
    def frame_ids(self) -> tuple[str, str]:
        """The frame that the poses are given in, and the frame whose pose they are."""
        target = self.frame.header.frame_id
        paired = self.frame.clouds[SOURCE].header.frame_id if SOURCE in self.frame.clouds else ""
        source = self.options.source_frame or (paired if paired != target else "") or "source"
        return (source, target) if self.options.invert else (target, source)

    @property
    def target_frame(self) -> str:
        """The frame in which the matches' targets lie."""
        return self.frame.header.frame_id

    @property
    def certified_pose(self) -> Hypothesis:
        """The pose that the certificate speaks of, proved or not, in the frames of the matches."""
        assert self.solved
        return self.solved.result.hypotheses[0]

    @property
    def further_poses(self) -> dict[str, Hypothesis]:
        """What the certificate lists after the hypotheses, by title."""
        return {"better pose": self.better} if self.better else {}

    @property
    def accepted(self) -> bool:
        """Whether the first hypothesis, or for `slide` the list, is fit to act on."""
        if self.solved is None or self.solved.result.status is not Status.OK:
            return False
        return self._is_proved or not self.options.require_certified

    @property
    def _is_proved(self) -> bool:
        return bool(self.solved and self.solved.result.certificate.certified)

    @property
    def is_fault(self) -> bool:
        """Whether the frame was refused for a cause that someone must mend."""
        return bool(self.refusal)

    @property
    def level(self) -> Level:
        if self.solved is None:
            return Level.ERROR
        result = self.solved.result
        if result.status is Status.OK and self._is_proved:
            return Level.OK
        return Level.WARN if result.status in (Status.OK, Status.AMBIGUOUS) else Level.ERROR

    @property
    def health(self) -> Level:
        """For /diagnostics, which asks for no proof that was unwanted or would change little."""
        if not (self.solved and self.accepted) or self.level is Level.OK:
            return self.level
        problem, result = self.solved
        certificate = result.certificate
        if certificate.stop_reason is StopReason.NOT_REQUESTED:
            return Level.OK
        if self.clearly_beaten:
            return Level.WARN
        if self.overtaken:
            return Level.OK
        enclosure = certificate.enclosure
        narrow = enclosure and encloses_within_noise(problem, self.certified_pose, enclosure)
        return Level.OK if narrow else Level.WARN

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = self.solved.result.warnings if self.solved else ()
        if self.options.publish_tf and self.accepted and not self._fits_tf:
            warnings += (f"Nothing goes on /tf: it needs two frame names, not {self.frame_ids}.",)
        return (*warnings, self.tf_conflict) if self.tf_conflict else warnings

    @property
    def link(self) -> Link | None:
        """What goes on /tf."""
        if self.options.publish_tf and self.accepted and self._fits_tf and not self.options.lists:
            return Link(*self.frame_ids, self.hypotheses[0].as_pose())
        return None

    @property
    def _fits_tf(self) -> bool:
        parent, child = self.frame_ids
        return bool(parent and child and parent != child)

    @property
    def message(self) -> str:
        if self.solved is None:
            return f"Refused: {self.refusal}"
        result = self.solved.result
        sentences = [f"{result.status}, {proof_words(result.certificate)}.", result.reason]
        sentences += self._remarks(result)
        if result.status is Status.OK and not self.accepted:
            sentences.append("The pose is withheld, as require_certified is set.")
        if self.overtaken:
            sentences.append("The next frame ended the proof.")
        return " ".join([*sentences, *self.warnings])

    def _remarks(self, result: Result) -> list[str]:
        """What this kind of frame adds to the result's reason."""
        unmatched = result.status is Status.NO_CONSENSUS and SOURCE in self.frame.clouds
        return [MATCHES_NEEDED] if unmatched else []

    @property
    def verdict(self) -> str:
        """Why there is a pose or none, for one who asks before the proof."""
        if not (self.solved and self.options.pose_first):
            return self.message
        return f"{self.solved.result.status}. {self.solved.result.reason}".strip()

    def summary(self) -> dict[str, Any]:
        """The certificate's values. A refused frame has the same keys, and nothing is certified."""
        return self._values() | (self._contract_values() if self.options.contract else {})

    def _values(self) -> dict[str, Any]:
        values: dict[str, Any] = {
            "status": "REFUSED",
            "problem": self.options.problem,
            "solver": self.options.solver,
            "engine": self.options.engine,
            "certified": False,
            "objective": np.nan,
            "bound": np.nan,
            "relaxation_gap": np.nan,
            "stop_reason": "",
            "region": "",
            "ruled_out": 0,
            "inliers": 0,
            "correspondences": 0,
            "non_finite": 0,
            "hypotheses": len(self.hypotheses),
            "solve_time_ms": 0.0,
            "warnings": " ".join(self.warnings),
            "margin": np.nan,
            "enclosure_degrees": np.nan,
            "enclosure_metres": np.nan,
        }
        if self.solved:
            result, certificate = self.solved.result, self.solved.result.certificate
            values.update(
                status=str(result.status),
                certified=certificate.certified,
                objective=certificate.objective,
                bound=certificate.bound,
                relaxation_gap=certificate.gap,
                stop_reason=str(certificate.stop_reason),
                region=certificate.region,
                ruled_out=certificate.ruled_out,
                inliers=int(self.hypotheses[0].inliers.sum()) if self.hypotheses else 0,
                correspondences=result.correspondences,
                non_finite=result.non_finite,
                margin=result.margin,
                solve_time_ms=round(1e3 * result.solve_time, 3),
            )
            if enclosure := certificate.enclosure:
                metres = self._reported_metres(enclosure)
                values.update(enclosure_degrees=enclosure.degrees, enclosure_metres=metres)
        return values

    def _contract_values(self) -> dict[str, Any]:
        """The errors are those of the pose as it is reported, and NaN if there is no bound."""
        contract = self.solved.result.contract if self.solved else None
        bounded = contract if contract and contract.degrees is not None else None
        return {
            "contract_degrees": bounded.degrees if bounded else np.nan,
            "contract_metres": self._reported_metres(bounded) if bounded else np.nan,
            "contract_reason": contract.reason if contract else "",
        }

    def _reported_metres(self, bound: Contract | Enclosure) -> float | None:
        return bound.inverse_metres if self.options.invert else bound.metres
