"""A result as text."""

import math

import numpy as np

from ..core.result import Hypothesis, Result, Verification
from ..stream.messages import coordinates
from ..stream.wording import contract_words, enclosure_words, hypothesis_titles, proof_words


def decimals_for(reach: float, bound: float) -> int:
    """So many that rounding the pose moves no point by more than a hundredth of the bound."""
    return min(max(6, math.ceil(3 + math.log10(max(reach, 1.0)) - math.log10(bound))), 30)


def status_line(result: Result) -> str:
    return f"status       {result.status}: {result.reason}"


def report(result: Result, decimals: int) -> str:
    certificate, enclosure = result.certificate, enclosure_words(result.certificate)
    lines = [
        status_line(result),
        # A planar search has no margin.
        *([f"margin       {result.margin:.2f}"] if result.margin or not result.pose else []),
        f"certificate  {proof_words(certificate)}: objective {certificate.objective:.6g}, "
        f"bound {certificate.bound:.6g}, gap {certificate.gap:.1e}",
        *([f"enclosure    {enclosure}"] if enclosure else []),
        *([f"region       {certificate.region}"] if certificate.region else []),
        *([f"contract     {contract_words(result.contract)}"] if result.contract else []),
        *(
            [f"ruled out    {certificate.ruled_out} matches, by their distances"]
            if certificate.ruled_out
            else []
        ),
        f"solver       {result.solver} by {certificate.engine}, {1e3 * result.solve_time:.1f} ms",
    ]
    if result.verification:
        lines += _verification_lines(result.verification)
    for title, hypothesis in zip(hypothesis_titles(result), result.hypotheses, strict=True):
        lines += ["", f"{title}: {hypothesis.inliers.sum()} inliers"]
        lines += _pose_lines(hypothesis, decimals)
    if result.verification:
        pose = result.verification.certified_pose
        lines += ["", f"the matches' pose, before refinement: {pose.inliers.sum()} inliers"]
        lines += _pose_lines(pose, decimals)
    return "\n".join(lines)


def _verification_lines(verification: Verification) -> list[str]:
    return [
        f"clouds       overlap {verification.overlap:.1%}, with "
        f"{verification.conflicts:.3f} conflicts for each point that overlaps",
        "refinement   the certificate speaks of the matches' pose; the first pose below lies "
        f"{verification.degrees:.3g} degrees and {verification.metres:.3g} m from it",
    ]


def _pose_lines(hypothesis: Hypothesis, decimals: int) -> list[str]:
    rows = [
        *zip(("rotation", "", ""), hypothesis.rotation, strict=True),
        ("translation", hypothesis.translation),
        ("quaternion xyzw", np.array(list(coordinates(hypothesis).values())[3:])),
        *([] if hypothesis.parameters is None else [("parameters", hypothesis.parameters)]),
    ]
    form = f"{decimals + 4}.{decimals}f"
    return [f"  {name:16}" + " ".join(f"{value:{form}}" for value in row) for name, row in rows]
