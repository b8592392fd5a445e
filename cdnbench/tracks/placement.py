"""The placement rules that tracks share. `start` is the period at which `window` begins."""

import numpy as np

from cdnbench.fields import Ints
from cdnbench.instance import Setting
from cdnbench.solution import Solution
from cdnbench.tracks.score import PLACEMENT_TOLERANCE, Violation, allowance, breaches, total


def when(setting: Setting, period: int) -> str:
    return f"period {period}: " if setting.num_periods > 1 else ""


def describe_replica(setting: Setting, window: Solution, start: int, entry: int) -> str:
    held = window.replicas
    return (
        f"{when(setting, start + held.period[entry])}site {setting.site_names[held.site[entry]]} "
        f"holds content {setting.content_names[held.content[entry]]}"
    )


def several_copies(setting: Setting, window: Solution, start: int) -> list[Violation]:
    count = window.replicas.count
    return breaches(
        "one_copy",
        count > 1,
        lambda i: f"{describe_replica(setting, window, start, i)} {count[i]} times, not 0 or 1",
    )


def overfull(setting: Setting, window: Solution, start: int) -> list[Violation]:
    held, (length, sites, _) = window.replicas, window.shape
    used = total(
        held.period * sites + held.site, setting.size[held.content] * held.count, length * sites
    ).reshape(length, sites)
    return breaches(
        "storage",
        used > allowance(setting.storage, PLACEMENT_TOLERANCE),
        lambda t, s: (
            f"{when(setting, start + t)}site {setting.site_names[s]} holds {used[t, s]:.12g}, "
            f"its storage is {setting.storage[s]:.12g}"
        ),
    )


def absent_origins(setting: Setting, window: Solution, start: int) -> list[Violation]:
    held, published = window.replicas, setting.origin >= 0
    at_origin = held.site == setting.origin[held.content]
    if np.count_nonzero(at_origin) == window.shape[0] * np.count_nonzero(published):
        return []
    absent = np.tile(published, (window.shape[0], 1))
    absent[held.period[at_origin], held.content[at_origin]] = False
    return breaches(
        "origin",
        absent,
        lambda t, k: (
            f"{when(setting, start + t)}content {setting.content_names[k]} is not at its origin, "
            f"site {setting.site_names[setting.origin[k]]}"
        ),
    )


def copied_at_birth(
    setting: Setting, window: Solution, start: int, first_period: Ints
) -> list[Violation]:
    held = window.replicas
    early = (start + held.period == first_period[held.content]) & (
        held.site != setting.origin[held.content]
    )
    return breaches(
        "first_period",
        early,
        lambda i: (
            f"{describe_replica(setting, window, start, i)}, "
            "which is at its origin alone in its first period"
        ),
    )
