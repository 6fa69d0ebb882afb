"""What became of one frame, and what may be said about it."""

import math
from decimal import ROUND_CEILING, Context
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..assess.within_noise import encloses_within_noise
from ..core.result import Certificate, Contract, Enclosure, Hypothesis, Result, Status, StopReason
from ..core.solvers import SOLVERS
from ..formats.fields import MATCHES_NEEDED
from ..problems import Problem
from .frames import SOURCE, Frame
from .options import Options
from .scan_report import Link, ScanReport

_PROOF_WORDS = {
    StopReason.PROVED: "certified",
    StopReason.NOT_REQUESTED: "no certificate was asked for",
    StopReason.DEADLINE: "not proved in time",
    StopReason.CANCELLED: "not proved before it was cancelled",
    StopReason.BEATEN: "not certified, as the proof found a better pose",
    StopReason.STALLED: "not proved, and more time would not help",
}


class Level(IntEnum):
    """As in DiagnosticStatus."""

    OK = 0
    WARN = 1
    ERROR = 2


class Solved(NamedTuple):
    problem: Problem
    result: Result


class Outcome(NamedTuple):
    """A frame that was solved, or refused."""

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
    """How its transform breaks the robot's tree of frames, or for a scan why it has none."""
    scan: ScanReport | None = None

    @property
    def frame_ids(self) -> tuple[str, str]:
        """The frame that the poses are given in, and the frame whose pose they are."""
        if self.scan:
            return self.scan.frame_ids
        target = self.frame.header.frame_id
        paired = self.frame.clouds[SOURCE].header.frame_id if SOURCE in self.frame.clouds else ""
        source = self.options.source_frame or (paired if paired != target else "") or "source"
        return (source, target) if self.options.invert else (target, source)

    @property
    def accepted(self) -> bool:
        """Whether the first hypothesis, or for `slide` the list, is fit to act on."""
        if self.solved is None or self.solved.result.status is not Status.OK:
            return False
        return self._is_proved or not self.options.require_certified

    @property
    def _is_proved(self) -> bool:
        """A proof of the matched pose does not vouch for another that the clouds chose."""
        certified = self.solved and self.solved.result.certificate.certified
        return bool(certified) and not (self.scan and self.scan.departs)

    @property
    def is_first_scan(self) -> bool:
        """Then there is no motion yet, and no fault either."""
        return bool(self.scan and self.scan.is_first)

    @property
    def level(self) -> Level:
        if self.solved is None:
            return Level.OK if self.is_first_scan else Level.ERROR
        result = self.solved.result
        if result.status is Status.OK and self._is_proved:
            return Level.OK
        return Level.WARN if result.status in (Status.OK, Status.AMBIGUOUS) else Level.ERROR

    @property
    def health(self) -> Level:
        """For /diagnostics, which asks for no proof that was unwanted or would change little."""
        if self.scan and self.tf_conflict:
            return Level.WARN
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
        narrow = enclosure and encloses_within_noise(problem, certified_pose(result), enclosure)
        return Level.OK if narrow else Level.WARN

    @property
    def warnings(self) -> tuple[str, ...]:
        warnings = self.solved.result.warnings if self.solved else ()
        if self.options.publish_tf and self.accepted and not (self.fits_tf or self.scan):
            warnings += (f"Nothing goes on /tf: it needs two frame names, not {self.frame_ids}.",)
        return (*warnings, self.tf_conflict) if self.tf_conflict else warnings

    @property
    def link(self) -> Link | None:
        """What goes on /tf."""
        if self.scan:
            return self.scan.correction
        if self.options.publish_tf and self.accepted and self.fits_tf and not self.options.lists:
            return Link(*self.frame_ids, self.hypotheses[0].as_pose())
        return None

    @property
    def fits_tf(self) -> bool:
        parent, child = self.frame_ids
        return bool(parent and child and parent != child)

    @property
    def message(self) -> str:
        if self.is_first_scan:
            return "This is the first scan, so there is no motion yet."
        if self.solved is None:
            return f"Refused: {self.refusal}"
        result = self.solved.result
        sentences = [f"{result.status}, {proof_words(result.certificate)}.", result.reason]
        if self.scan and result.verification:
            degrees, metres = self.scan.refinement(result.verification, self.hypotheses[0])
            sentences.append(
                "The certificate speaks of the matched pose; the one that the clouds chose and "
                f"refined lies {rounded_up(degrees)} degrees and {rounded_up(metres)} m from it."
            )
        if result.status is Status.NO_CONSENSUS and SOURCE in self.frame.clouds:
            sentences.append(MATCHES_NEEDED)
        if result.status is Status.OK and not self.accepted:
            sentences.append("The pose is withheld, as require_certified is set.")
        if self.overtaken:
            sentences.append("The next frame ended the proof.")
        return " ".join([*sentences, *self.warnings])

    @property
    def verdict(self) -> str:
        """Why there is a pose or none, for one who asks before the proof."""
        if not (self.solved and self.options.pose_first):
            return self.message
        return f"{self.solved.result.status}. {self.solved.result.reason}".strip()

    def summary(self) -> dict[str, Any]:
        """The certificate's values. A refused frame has the same keys, and nothing is certified."""
        values: dict[str, Any] = {
            "status": "FIRST_SCAN" if self.is_first_scan else "REFUSED",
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
        if self.scan:
            verification = self.solved.result.verification if self.solved else None
            values |= self.scan.values(verification, self.hypotheses)
        return values | (self._contract_values() if self.options.contract else {})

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
        """A turn of the sensor also moves a frame that lies apart from it."""
        metres = bound.inverse_metres if self.options.invert else bound.metres
        if metres is None or not (self.scan and bound.degrees):
            return metres
        return metres + math.radians(bound.degrees) * self.scan.lever


def certified_pose(result: Result) -> Hypothesis:
    """The pose that the certificate speaks of, proved or not."""
    return result.verification.certified_pose if result.verification else result.hypotheses[0]


def proof_words(certificate: Certificate) -> str:
    return _PROOF_WORDS[certificate.stop_reason]


def hypothesis_titles(result: Result) -> list[str]:
    """Only what may be acted on is called a pose."""
    ranks = range(1, len(result.hypotheses) + 1)
    if result.pose is None:
        return [f"candidate {rank}" for rank in ranks]
    lists = SOLVERS[result.solver].lists
    return [f"pose {rank}" if rank == 1 or lists else "rival" for rank in ranks]


def contract_words(contract: Contract) -> str:
    if contract.degrees is None or contract.metres is None:
        return f"no bound: {contract.reason}"
    return f"{_within(contract.degrees, contract.metres)} of the truth. {contract.reason}"


def enclosure_words(certificate: Certificate) -> str:
    """Empty if nothing is proved yet, or everything."""
    enclosure = certificate.enclosure
    if enclosure is None or certificate.certified:
        return ""
    return f"any better pose lies {_within(enclosure.degrees, enclosure.metres)}"


def _within(degrees: float, metres: float) -> str:
    shift = f" and {rounded_up(metres)} m" if metres else ""
    return f"within {rounded_up(degrees)} degrees{shift}"


def rounded_up(bound: float) -> str:
    """Three digits that are still an upper bound."""
    return f"{float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(str(bound))):g}"
