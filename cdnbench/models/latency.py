"""`latency`: a p-median problem for each content, tied together by storage.

    minimise    Σ amount · the distance to the nearest holder, in the radius form
    subject to  Σ_content size · held ≤ storage,   Σ_site held ≤ max_replicas,   held[origin] = 1

The problem is that of Qiu, Padmanabhan and Voelker, "On the Placement of Web Server Replicas".
No client looks past a content's origin.
"""

import numpy as np

from cdnbench.instance import Instance
from cdnbench.models import blocks
from cdnbench.models.model import Model


def build(instance: Instance) -> Model:
    model = Model(instance)
    demand = blocks.merged_demand(instance)
    blocks.pin_origins(model)
    blocks.limit_storage(model)
    arcs, holder = blocks.demand_arcs(model, demand, instance.origin[demand.content], each=4)
    blocks.drop_unused(model, holder)
    blocks.pay_for_nearest(model, arcs, holder, demand.amount)

    most = np.floor(instance.rules["max_replicas"])
    limited = np.flatnonzero(most < instance.num_sites)
    copies = (np.arange(len(limited)), model.placement[0][:, limited], 1)
    model.constraints(len(limited), copies, upper=most[limited])
    return model
