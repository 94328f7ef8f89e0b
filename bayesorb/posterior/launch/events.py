"""A launch's events, read from the draws of its thrust.

The mean thrust says which events there are and roughly when. Each draw then gives its own time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy  # whose subpackages load when they are first used
from scipy.ndimage import maximum_filter1d

from bayesorb.motion.launch import EXHAUST_M_S
from bayesorb.posterior.events import Kind

_BURNT_OUT = 0.05  # of a burn's peak thrust: the usual definition
_FALLEN = 0.4  # of that peak: a smaller fall is only a throttling
_STAYS_FALLEN = 7  # samples: a shorter fall may be a sensor's flutter
_STILL_FALLING = 0.005  # of that peak, over one sample
_LIT = 0.3  # of the way from no thrust, or from the weight, to the burn's early thrust
_EARLY = 0.05  # of a burn
_WORTH_A_STAGE = 0.03  # of the top speed: a burn that gives less is none
_LIFTS = 1.5  # times the weight, which the pad bears: a first burn reaches at least that
_SLACK = 8  # samples, by which a draw's event may lie outside the mean's
_THROTTLED = 0.1  # the least change of the thrust's logarithm that is listed
_THROTTLE_SAMPLES, _LASTING = 6, 3  # on either side of it; and so many times as far
_LONG_BURN_S = 20.0  # a shorter burn's changes are the shape of its motor's curve


class Found(NamedTuple):
    kind: Kind
    t_s: np.ndarray  # each draw's
    probability: float
    burnout_s: np.ndarray | None = None  # likewise, if it ends a burn
    abruptness: np.ndarray | float = 1.0  # the share of the change that comes within one step


class _Burn(NamedTuple):
    """Places among the samples. `fallen` is None for one that is still going at the end."""

    start: int
    peak: int
    fallen: int | None
    end: int


def thrust_events(
    t_s: np.ndarray,
    thrust_m_s2: np.ndarray,
    top_m_s: float,
    from_pad: bool,
    most_stages: int | None,
) -> list[Found]:
    """From draws (draws, samples) of the thrust over the mass, two a step. In order of time."""
    mean = thrust_m_s2.mean(axis=0)
    gained_m_s = scipy.integrate.cumulative_trapezoid(np.maximum(mean, 0), t_s, initial=0)
    burns = [
        one
        for one in _burns(mean)
        if gained_m_s[one.end] - gained_m_s[one.start] > _WORTH_A_STAGE * top_m_s
        if not (from_pad and one.start == 0 and mean[one.peak] < min(_LIFTS * mean[0], mean.max()))
    ]
    while most_stages is not None and len(burns) > most_stages:  # the shallowest fall is no staging
        weak = int(np.argmax([mean[one.end] / mean[one.peak] for one in burns[:-1]]))
        burns[weak : weak + 2] = [burns[weak + 1]._replace(start=burns[weak].start)]
    masses, found = np.exp(-gained_m_s / EXHAUST_M_S), []
    for number, burn in enumerate(burns):
        lit = burn.start
        if (number == 0 and from_pad) or mean[burn.start] < _BURNT_OUT * mean.max():
            ignition, lit = _ignition(t_s, thrust_m_s2, burn)
            found.append(ignition)
        if long := t_s[burn.end] - t_s[lit] > _LONG_BURN_S:
            found += _throttlings(t_s, thrust_m_s2 * masses, lit, burn.fallen or burn.end)
        if burn.fallen is not None:
            kind: Kind = "cut-off" if number == len(burns) - 1 else "staging"
            found.append(_cut_off(t_s, thrust_m_s2 * masses, burn, kind, long))
    return found


def _burns(mean: np.ndarray) -> Iterator[_Burn]:
    """Each runs to the foot of a fall from its peak."""
    start, least = 0, _BURNT_OUT * mean.max()
    while start < len(mean) - 1:
        peaks = np.maximum.accumulate(mean[start:])
        ahead = maximum_filter1d(mean[start:], _STAYS_FALLEN, origin=-(_STAYS_FALLEN // 2))
        falls = np.flatnonzero((ahead < _FALLEN * peaks) & (peaks > least)) + start
        if not len(falls):
            if peaks[-1] > least:
                yield _Burn(start, start + int(np.argmax(mean[start:])), None, len(mean) - 1)
            return
        end = fallen = int(falls[0])
        peak = start + int(np.argmax(mean[start:fallen]))
        while end + 2 < len(mean) and mean[end] - mean[end + 2] > _STILL_FALLING * mean[peak]:
            end += 1
        yield _Burn(start, peak, fallen, end)
        start = end


def _crossings(t_s: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When each draw's excess first passes zero from below, and whether it does."""
    rows, passed = np.arange(len(excess)), excess > 0
    after = np.where(passed.any(axis=1), np.maximum(passed.argmax(axis=1), 1), len(t_s) - 1)
    low, high = excess[rows, after - 1], excess[rows, after]
    share = np.clip(low / np.minimum(low - high, -1e-300), 0, 1)
    return t_s[after - 1] + share * (t_s[after] - t_s[after - 1]), np.asarray(passed.any(axis=1))


def _ignition(t_s: np.ndarray, thrust: np.ndarray, burn: _Burn) -> tuple[Found, int]:
    """Sought backwards from the burn, so that a flicker before it does not count."""
    mean = thrust.mean(axis=0)
    idle = mean[burn.start]
    rising = burn.start + int(
        np.argmax(mean[burn.start :] > idle + 0.05 * (mean[burn.peak] - idle))
    )
    early = min(rising + max(int(_EARLY * (burn.end - rising)), 2), burn.end)
    level = idle + _LIT * (mean[rising : early + 1].max() - idle)
    passed = burn.start + int(np.argmax(mean[burn.start :] > level))
    window = slice(min(passed + _SLACK, early), burn.start - 1 if burn.start else None, -1)
    times_s, crossed = _crossings(t_s[window], level - thrust[:, window])
    return Found("ignition", times_s, float(crossed.mean())), int(
        np.searchsorted(t_s, times_s.mean())
    )


def _cut_off(t_s: np.ndarray, force: np.ndarray, burn: _Burn, kind: Kind, long: bool) -> Found:
    """A motor's is its burnout. An engine's, after a `long` burn, is timed by its impulse.

    The fall is measured to its foot. That is above zero if the data show no gap before the next
    stage, and below it if the drag has been underrated.
    """
    assert burn.fallen is not None
    peaks = force[:, burn.start : burn.fallen].max(axis=1, keepdims=True)
    window = slice(max(burn.peak, burn.fallen - _SLACK), burn.end + _SLACK)
    lowest = min(np.median(force[:, burn.end : window.stop]), 0)
    t_s, force = t_s[window], force[:, window]
    feet = np.maximum(force.min(axis=1, keepdims=True), lowest)
    burnout_s = _falls_s(t_s, force - feet - _BURNT_OUT * (peaks - feet))
    shown = float(np.mean(feet < _FALLEN * peaks))
    if long:
        return Found(kind, _by_impulse_s(t_s, force), shown, burnout_s)
    abruptness = np.max((force[:, :-2] - force[:, 2:]) / peaks, axis=1, initial=0).clip(max=1)
    return Found(kind, burnout_s, shown, burnout_s, abruptness)


def _by_impulse_s(t_s: np.ndarray, force: np.ndarray) -> np.ndarray:
    """What rises again after a draw's lowest point belongs to the next stage."""
    feet = force.min(axis=1, keepdims=True).clip(0)
    shares = (force - feet) / np.maximum(force[:, 0].mean() - feet, _BURNT_OUT * force.max())
    falling = np.arange(len(t_s)) <= force.argmin(axis=1)[:, None]
    shares = np.where(falling, shares, shares.clip(max=0))
    return np.asarray(t_s[0] + scipy.integrate.trapezoid(shares, t_s))


def _falls_s(t_s: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """When each draw's excess would pass zero, if it spent as long above but never flickered."""
    before, after = excess[:, :-1], excess[:, 1:]
    above = (before.clip(0) + after.clip(0)) / np.maximum(np.abs(before) + np.abs(after), 1e-300)
    will_fall = np.logical_or.accumulate(after[:, ::-1] < 0, axis=1)[:, ::-1]
    return np.asarray(t_s[0] + (above * will_fall) @ np.diff(t_s))


def _throttlings(t_s: np.ndarray, force: np.ndarray, lit: int, fallen: int) -> list[Found]:
    reach = _THROTTLE_SAMPLES
    middles = np.arange(lit + 3 * reach, fallen - 2 * reach)
    if not len(middles):
        return []
    logs = np.log(np.maximum(force, 1e-3 * force.max()))
    changes = logs[:, middles + reach] - logs[:, middles - reach]
    # A change must last: a slip in a display's clock looks like a short one.
    ends = (np.clip(middles + side * _LASTING * reach, lit, fallen - reach) for side in (1, -1))
    lasting = np.subtract(*(logs[:, end].mean(axis=0) for end in ends))
    mean, found = changes.mean(axis=0) * (np.abs(lasting) > _THROTTLED), []
    kinds: dict[Kind, int] = {"throttle down": -1, "throttle up": 1}
    for kind, sign in kinds.items():
        for peak in scipy.signal.find_peaks(
            sign * mean, _THROTTLED, distance=2 * reach, prominence=_THROTTLED / 2
        )[0]:
            near = slice(max(peak - 2 * reach, 0), peak + 2 * reach + 1)
            weights = np.maximum(sign * changes[:, near], 1e-9) ** 2
            times_s = weights @ t_s[middles[near]] / weights.sum(axis=1)
            shown = np.mean(sign * changes[:, peak] > _THROTTLED / 2)
            found.append(Found(kind, times_s, float(shown)))
    return sorted(found, key=lambda one: one.t_s.mean())
