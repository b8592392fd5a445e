"""The ski-rental rule, for each site and content."""

import numpy as np

import cdnbench
from cdnbench import Observation, Run, Setting


class SkiRental:
    """A policy: made once from the setting, then called for each period's placement."""

    def __init__(self, setting: Setting, run: Run) -> None:
        self.setting, self.patience = setting, run.params["patience"]
        grid = (setting.num_sites, setting.num_contents)
        # Requests since a site last held a content, and periods since it was last asked for it.
        self.missed, self.idle = np.zeros(grid), np.zeros(grid)

    def __call__(self, seen: Observation) -> np.ndarray:
        setting, demand, held = self.setting, seen.demand, seen.placement > 0
        asked = np.zeros(held.shape)
        home = setting.sites_by_distance[demand.client, 0]
        np.add.at(asked, (home, demand.content), demand.amount)
        self.missed = np.where(held, 0, self.missed + asked)
        self.idle = np.where(asked > 0, 0, self.idle + 1)

        # Requests and the copy would cross the same distance, so their bytes decide.
        buy = self.missed * setting.request_size >= setting.size
        wanted = (held | buy) & (self.idle < self.patience)
        previous = seen.placement if seen.period else None
        return cdnbench.repair(
            setting, wanted, period=seen.period, previous=previous, priority=asked
        )
