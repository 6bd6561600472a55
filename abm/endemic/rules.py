"""The channels of a game, packed for the event kernel."""

import numpy as np

from abm.endemic import events
from abm.endemic.channels import NOWHERE, Layout, box_corners, corner_weights
from vaxgame.arrays import Floats, Integers


class RuleBook:
    """On a network, a person with the mean number of contacts transmits as one in a mixed crowd."""

    def __init__(self, layout: Layout, strength: Floats) -> None:
        declaration, channels = layout.declaration, layout.channels
        self.layout = layout
        self._sums = np.array(layout.sums)
        self.strengths = layout.one + 1 + len(layout.sums)
        people = [declaration.index[name] for name in declaration.people.compartments]
        forces = declaration.forces_on_people

        self.table = np.zeros((len(channels), 7), np.int64)
        self.scales = np.array([channel.scale for channel in channels])
        moves = np.zeros((len(channels), layout.one + 1))
        for j, c in enumerate(channels):
            of_people = c.source in people or c.target in people
            along_edges = of_people and c.infector in people and len(strength) > 0
            driver = self.strengths + c.infector if along_edges else c.driver
            if along_edges:
                self.scales[j] *= len(strength) / (strength.mean() or 1.0)
            force = forces.index(c.flow.force) if of_people and c.flow.force else NOWHERE
            flags = of_people * events.OF_PEOPLE + along_edges * events.ALONG_EDGES
            flags += declaration.is_case(c.flow) * events.IS_CASE
            self.table[j] = c.source, c.target, c.infector, driver, c.divisor, force, flags
            for end, sign in ((c.source, -1), (c.target, 1)):
                if end != NOWHERE:
                    moves[j, end] += sign
        self._changes = np.column_stack([moves, moves @ self._sums.T])
        self._corners = np.array([(c.corners, c.infector_corners) for c in channels])
        # Vectors have no levels of their own, and feel the people's mean.
        self._personal = np.column_stack(
            [self.table[:, events.FLAGS] & events.OF_PEOPLE > 0, np.isin(self.table[:, events.INFECTOR], people)]
        )
        self._susceptibility = np.zeros((layout.one, len(forces), self._corners.shape[-1]))
        for flow in declaration.people_flows:
            if flow.force:
                where = declaration.index[str(flow.source)], forces.index(flow.force)
                self._susceptibility[where] += layout.corners(flow.rate)
        self.cases = self.table[:, events.FLAGS] & events.IS_CASE > 0
        self.by_force = self.table[:, events.FORCE] == np.arange(len(forces))[:, None]

    def rules(self, lowest: Floats, mean: Floats, highest: Floats) -> events.Rules:
        """With bounds as tight as the levels in use allow."""
        extremes = self._corners @ box_corners(lowest, highest).T
        at_mean = self._corners @ corner_weights(mean[None])[0]
        bounds = np.where(self._personal, extremes.max(-1), at_mean)
        varies = self._personal & (extremes.min(-1) < bounds * (1 - 1e-12))
        table = self.table.copy()
        table[:, events.FLAGS] += varies @ np.array([events.OWN_LEVEL, events.INFECTOR_LEVEL])
        return events.Rules(
            table,
            bounds.prod(-1) * self.scales,
            self._corners / np.where(bounds > 0, bounds, 1)[..., None],
            self._changes,
            self._susceptibility,
            self.layout.living,
            self.layout.infected,
            self.strengths,
        )

    def factors(self, counts: Integers, contacts: Floats) -> Floats:
        heads = np.append(counts, 1.0)
        return np.concatenate([heads, self._sums @ heads, contacts])
