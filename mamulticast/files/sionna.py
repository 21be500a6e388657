"""``from_sionna``: paths from the arrays of Sionna RT."""

from typing import Any

import numpy as np

from ..channel import Paths
from ..checks import Array, positive, whole
from .source import check_paths


def from_sionna(
    a: Any,
    tau: Any,
    theta_t: Any,
    phi_t: Any,
    *,
    frequency_hz: Any,
    transmitter: int | None = None,
) -> Paths:
    """Take the paths that Sionna RT traced with one antenna at each end.

    With ``p`` from its path solver, call
    ``from_sionna(p.a, p.tau, p.theta_t, p.phi_t, frequency_hz=scene.frequency)``.
    Sionna receives hᵀw, so transmit ``solution.weights("transpose")`` there.

    Args:
        a: Path coefficients, complex or as a (real, imaginary) pair: ``p.a``, of shape
            (K, 1, transmitters, 1, L), or the first result of ``p.cir()``, with one time step.
            Arrays that are already cut down to (K, L) will do as well.
        tau: (K, transmitters, L) delays in seconds; a negative one marks an invalid path.
        theta_t: Zenith angles of departure in radians, shaped like ``tau``.
        phi_t: Azimuths of departure in radians, shaped like ``tau``.
        frequency_hz: The carrier for ``p.a``, which lacks the phase exp(−j2πfτ).
            None for ``p.cir()``, which has it.
        transmitter: Which transmitter to take, from 0, if there are several.

    Returns:
        The paths of K users, numbered as the receivers are. One with no valid path is kept,
        and is listed in ``uncovered``.
    """
    parts = isinstance(a, tuple | list) and len(a) == 2 and _array("a", a[0]).ndim >= 2
    gain = _array("a", a[0], "iuf") + 1j * _array("a", a[1], "iuf") if parts else _array("a", a)
    if gain.dtype.kind != "c":
        raise ValueError("a must be complex, or a pair of its real and imaginary parts")
    if gain.ndim == 6 and frequency_hz is not None:
        raise ValueError("a is from cir(), which has the carrier phase; give frequency_hz=None")
    if gain.ndim == 5 and parts and frequency_hz is None:
        raise ValueError("a is Paths.a, which lacks the carrier phase; give frequency_hz")
    if gain.ndim == 6:
        if gain.shape[5] != 1:
            raise ValueError(f"a has {gain.shape[5]} time steps; keep one, as in a[..., :1]")
        gain = gain[..., 0]
    gain = _link("a", gain, transmitter)
    delay, theta, phi = (
        _link(name, _array(name, array, "iuf"), transmitter).astype(float)
        for name, array in (("tau", tau), ("theta_t", theta_t), ("phi_t", phi_t))
    )
    if not gain.shape == delay.shape == theta.shape == phi.shape:
        raise ValueError(
            "a, tau, theta_t and phi_t must have the same users and paths, not "
            f"{gain.shape}, {delay.shape}, {theta.shape} and {phi.shape}"
        )
    if not np.isfinite(delay).all():
        raise ValueError("tau holds NaN or infinity; mark an invalid path with -1")
    check_paths(*gain.shape)
    if frequency_hz is not None:
        carrier = _array("frequency_hz", frequency_hz, "iuf")
        frequency = positive("frequency_hz", carrier.item() if carrier.size == 1 else carrier)
        if frequency < 1e4:
            raise ValueError(f"frequency_hz is {frequency:g}; give it in Hz, as in 3.5e9")
        gain = gain * np.exp(-2j * np.pi * frequency * delay)
    arrays = (np.where(delay >= 0, array, 0) for array in (gain, theta, phi))
    # With no path at all, Sionna's arrays have no columns.
    gain, theta, phi = (np.pad(array, ((0, 0), (0, int(not array.size)))) for array in arrays)
    return Paths(gain, theta, phi)


def _array(name: str, value: Any, kinds: str = "iufc") -> Array:
    array = np.asarray(value.numpy() if hasattr(value, "numpy") else value)
    if array.dtype.kind not in kinds:
        raise ValueError(f"{name} must hold numbers, not values of type {array.dtype}")
    return array


def _link(name: str, array: Array, transmitter: int | None) -> Array:
    """Cut one of Sionna's arrays down to (K, L)."""
    if array.ndim == 5:
        if array.shape[1] != 1 or array.shape[3] != 1:
            raise ValueError(
                f"{name} has {array.shape[1]} receive and {array.shape[3]} transmit antennas; "
                "trace with 1 by 1 arrays of one polarisation, as the antennas are placed here"
            )
        array = array[:, 0, :, 0]
    if array.ndim not in (2, 3):
        raise ValueError(f"{name} has shape {array.shape}; give Sionna's array, or (users, paths)")
    array = array[:, None] if array.ndim == 2 else array
    count = array.shape[1]
    if transmitter is None and count != 1:
        raise ValueError(f"there are {count} transmitters; choose one with transmitter=")
    chosen = whole("transmitter", 0 if transmitter is None else transmitter, least=0)
    if chosen >= count:
        raise ValueError(f"transmitter must be from 0 to {count - 1}, not {chosen}")
    return array[:, chosen]
