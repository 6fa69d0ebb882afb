"""The linear structure of the moment matrix, in coordinates that condition it well.

A chosen match has rᵢ near 1, while Qᵢ reaches (scene size / noise bound)². Replacing ωᵢz by Tᵢωᵢz,
with Tᵢ = (I + κQᵢ)^½, and z by T₀z = ½√n z, puts every direction on the scale at which it matters.
The scaled matrix has the blocks Yᵢⱼ = TᵢXᵢⱼTⱼ. Projections onto its structure separate: one for
each pair of matches, and one for each star, the blocks (0, i), (i, 0) and (i, i) that hold Wᵢ.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.pose import FloatArray
from .program import Program


def transposed(matrices: FloatArray) -> FloatArray:
    return matrices.swapaxes(-1, -2)


def times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return (matrices @ vectors[..., None])[..., 0]


def block_basis(equalities: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Orthonormal bases of the equalities' span, and of the symmetric matrices that obey them."""
    size = equalities.shape[-1]
    rows, columns = np.triu_indices(size)
    symmetric = np.zeros((len(rows), size, size))
    symmetric[np.arange(len(rows)), rows, columns] = np.where(rows == columns, 0.5, np.sqrt(0.5))
    symmetric = symmetric + transposed(symmetric)
    if not len(equalities):
        return equalities, symmetric
    _, values, axes = np.linalg.svd(np.tensordot(equalities, symmetric, axes=((1, 2), (1, 2))))
    rank = np.count_nonzero(values > 1e-10 * values[0])
    basis = np.tensordot(axes, symmetric, axes=1)
    return basis[:rank], basis[rank:]


class Blocks:
    """Star coordinates are orthonormal: their norm is that of the scaled blocks they stand for."""

    def __init__(self, program: Program) -> None:
        self.count, self.size = program.matrices.shape[:2]
        self.rows = program.rows
        values, axes = np.linalg.eigh(program.matrices)
        stretch = np.sqrt(1 + program.stiffness * np.maximum(values, 0.0))
        scales = (axes * stretch[:, None, :]) @ transposed(axes)
        self.scales = np.concatenate([[np.sqrt(self.count) / 2 * np.eye(self.size)], scales])
        self.scales = (self.scales + transposed(self.scales)) / 2
        self.condition = float(max(stretch.max(), np.sqrt(self.count), 2.0))
        self.inverse_scales = np.linalg.inv(self.scales)
        equalities, self.basis = block_basis(program.domain.equalities)
        self._prepare_stars()
        self._prepare_pairs(equalities)
        self.forbidden = np.zeros((self.rows, 0))
        """Orthonormal columns that every feasible scaled matrix maps to zero."""
        if program.exact_total and program.total:
            signs = np.append(-float(program.total), np.ones(self.count))[:, None, None]
            self.forbidden = np.linalg.qr((signs * self.inverse_scales).reshape(self.rows, -1))[0]

    def _prepare_stars(self) -> None:
        scales = self.scales[:, None]
        edge = np.sqrt(2) * self.scales[0] @ self.basis @ scales
        edge[0] = 0.0
        images = np.concatenate([scales @ self.basis @ scales, edge], axis=2)
        self._star_axes, triangle = np.linalg.qr(transposed(images.reshape(*images.shape[:2], -1)))
        self._star_to_basis = np.linalg.inv(triangle)
        entry: np.ndarray = self.split(np.arange(self.rows**2).reshape(self.rows, self.rows))
        every = np.arange(self.count + 1)
        self._diagonal = entry[every, every].reshape(self.count + 1, -1)
        self._edge = entry[0].reshape(self.count + 1, -1)
        self._mirrored_edge = entry[:, 0].swapaxes(1, 2).reshape(self.count + 1, -1)
        self._first, self._second = (side + 1 for side in np.triu_indices(self.count, 1))
        self._pair = np.ascontiguousarray(entry[self._first, self._second])
        self._mirrored_pair = np.ascontiguousarray(entry[self._second, self._first].swapaxes(1, 2))

    def _prepare_pairs(self, equalities: FloatArray) -> None:
        # With Tᵢ⁻¹Tⱼ = U Σ Vᵀ, the block TᵢATⱼ of a symmetric A is U S Σ Vᵀ for a symmetric S. In
        # the frames U and V, symmetry therefore ties each entry to its mirror image alone.
        first, second = self.inverse_scales[self._first], self.inverse_scales[self._second]
        self._left, ratios, self._right = np.linalg.svd(first @ self.scales[self._second])
        self._left_t = np.ascontiguousarray(transposed(self._left))
        self._right_t = np.ascontiguousarray(transposed(self._right))
        self._share = ratios[:, None, :] / np.hypot(ratios[:, None, :], ratios[:, :, None])
        self._normals = None
        if len(equalities) and len(ratios):
            normals = (
                (self._left_t @ first)[:, None] @ equalities @ (second @ self._right_t)[:, None]
            )
            normals = self._tied(normals, self._share[:, None])
            self._normals = np.linalg.qr(transposed(normals.reshape(*normals.shape[:2], -1)))[0]

    @staticmethod
    def _tied(blocks: FloatArray, share: FloatArray) -> FloatArray:
        weighted = blocks * share
        return (weighted + transposed(weighted)) * share

    def split(self, matrix: NDArray[Any]) -> NDArray[Any]:
        """A view whose entry [i, j] is the block (i, j)."""
        return matrix.reshape(self.count + 1, self.size, -1, self.size).swapaxes(1, 2)

    def stars(self, matrix: FloatArray) -> FloatArray:
        """The star coordinates of the structured matrix nearest to this symmetric one."""
        entries = np.hstack([matrix.take(self._diagonal), np.sqrt(2) * matrix.take(self._edge)])
        return times(transposed(self._star_axes), entries)

    def assemble(self, stars: FloatArray, near: FloatArray) -> FloatArray:
        """The structured matrix with these stars, and the pairs nearest to those of `near`."""
        pairs = self._tied(self._left_t @ near.take(self._pair) @ self._right_t, self._share)
        if self._normals is not None:
            flat = pairs.reshape(len(pairs), -1)
            flat -= times(self._normals, times(transposed(self._normals), flat))
        diagonal, edge = np.hsplit(times(self._star_axes, stars), 2)
        matrix = np.empty(self.rows**2)
        matrix[self._pair] = matrix[self._mirrored_pair] = self._left @ pairs @ self._right
        matrix[self._edge] = matrix[self._mirrored_edge] = edge / np.sqrt(2)
        matrix[self._diagonal] = diagonal
        return matrix.reshape(self.rows, self.rows)

    def functionals(self, forms: FloatArray) -> FloatArray:
        """⟨formsᵢₗ, Wᵢ⟩ as rows that act on star coordinates; `forms` is (n + 1, l, d, d)."""
        return np.tensordot(forms, self.basis, axes=((2, 3), (1, 2))) @ self._star_to_basis

    def moments(self, stars: FloatArray) -> FloatArray:
        """W₀ … Wₙ."""
        return np.tensordot(times(self._star_to_basis, stars), self.basis, axes=1)

    def on_face(self, matrix: FloatArray) -> FloatArray:
        """Without the forbidden directions, on either side."""
        if not self.forbidden.size:
            return matrix
        image = matrix @ self.forbidden
        part = (image - self.forbidden @ (self.forbidden.T @ image) / 2) @ self.forbidden.T
        return matrix - part - part.T
