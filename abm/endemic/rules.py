"""The channels of a game, packed for the event kernel."""

import numpy as np

from abm.endemic import tables
from abm.endemic.channels import NOWHERE, Layout, box_corners, corner_weights, top_level
from abm.endemic.tables import FLAGS, FORCE, Rules
from vaxgame.arrays import Floats, Integers


class RuleBook:
    """On a network, a person with the mean number of contacts transmits as one in a mixed crowd.

    After the layout's factors come the summed contacts of each compartment.
    """

    def __init__(self, layout: Layout, strength: Floats, *, watched: bool) -> None:
        declaration, channels, one = layout.declaration, layout.channels, layout.one
        self._layout, self._watched = layout, watched
        self._sums = np.array(layout.sums)
        people = [declaration.index[name] for name in declaration.people.compartments]
        forces = declaration.forces_on_people

        # By compartment, force and corner. The last row stands for nowhere.
        self.susceptibility = np.zeros((one + 1, len(forces), 2 ** len(declaration.measures)))
        for flow in declaration.people_flows:
            if flow.force:
                where = declaration.index[str(flow.source)], forces.index(flow.force)
                self.susceptibility[where] += layout.corners(flow.rate)

        rows, scales, moves = [], [], np.zeros((len(channels), one + 2))
        for j, c in enumerate(channels):
            of_people = c.source in people or c.target in people
            along_edges = of_people and c.infector in people and len(strength) > 0
            flags = of_people * (
                tables.OF_PEOPLE
                + (c.source == NOWHERE) * tables.BIRTH
                + (c.target == NOWHERE) * tables.DEATH
                + declaration.is_case(c.flow) * tables.IS_CASE
                + along_edges * tables.ALONG_EDGES
            )
            heads = one if along_edges or c.source == NOWHERE else c.source
            driver = one + 1 + len(layout.sums) + c.infector if along_edges else c.driver
            force = forces.index(c.flow.force) if of_people and c.flow.force else NOWHERE
            rows.append((c.source, c.target, c.infector, heads, driver, c.divisor, force, flags))
            scales.append(c.scale * (len(strength) / (strength.mean() or 1) if along_edges else 1))
            moves[j, c.source], moves[j, c.target] = -1, 1
        table = np.array(rows, np.int64)
        self._table, self._scales = table.astype(np.uint32), np.array(scales)

        changes = np.column_stack([moves[:, :-1], moves[:, :-1] @ self._sums.T])
        touched = np.argsort(changes == 0, kind="stable")[:, : np.count_nonzero(changes, 1).max()]
        self._touched, self._changes = (
            touched.astype(np.uint32),
            np.take_along_axis(changes, touched, 1),
        )
        self._units = np.append(
            np.abs(changes).max(0), np.full(one, strength.sum() / max(len(strength), 1))
        )
        self._corners = np.array([(c.corners, c.infector_corners) for c in channels])
        self._exposure = (
            self.susceptibility[table[:, tables.TARGET]]
            - self.susceptibility[table[:, tables.SOURCE]]
        )
        # Vectors have no levels of their own, and feel the people's mean.
        self._personal = np.column_stack(
            [table[:, FLAGS] & tables.OF_PEOPLE > 0, np.isin(table[:, tables.INFECTOR], people)]
        )
        # Where people protect always or never, inheritance would let a held measure drift.
        game = layout.game
        self._dealt = np.array(
            [
                game[m] / top_level(game, m)
                if game.imitation_step == 1 and m not in game.chosen
                else -1.0
                for m in game.measures
            ]
        )
        self.cases = table[:, FLAGS] & tables.IS_CASE > 0
        self.by_force = table[:, FORCE] == np.arange(len(forces))[:, None]

    def rules(self, lowest: Floats, mean: Floats, highest: Floats) -> tuple[Rules, Floats]:
        """With bounds as tight as the levels in use allow.

        Also, by channel and force, the change in susceptibility that is the same for everyone,
        which the kernel need not work out person by person.
        """
        either = (self._dealt > 0) & (self._dealt < 1)
        lowest, highest = np.where(either, 0, lowest), np.where(either, 1, highest)
        box, middle = box_corners(lowest, highest).T, corner_weights(mean[None])[0]
        extremes, exposures = self._corners @ box, self._exposure @ box
        bounds = np.where(self._personal, extremes.max(-1), self._corners @ middle)
        varies = self._personal & (extremes.min(-1) < bounds * (1 - 1e-12))
        personal = (np.ptp(exposures, axis=-1) > 1e-12).any(-1)
        if self._watched:
            personal |= exposures.any((1, 2)) | self.by_force.any(0)
        table = self._table.copy()
        table[:, FLAGS] += varies @ np.array([tables.OWN_LEVEL, tables.INFECTOR_LEVEL])
        table[:, FLAGS] += personal * tables.OWN_EXPOSURE
        corners = self._corners / np.where(bounds > 0, bounds, 1)[..., None]
        rules = Rules(
            table,
            bounds.prod(-1) * self._scales,
            corners.reshape(-1, corners.shape[-1]),
            self._touched,
            self._changes,
            self._exposure.reshape(-1, corners.shape[-1]),
            self._units,
            self._layout.living,
            self._layout.infected,
            self._dealt,
            bool(self._layout.game.chosen) or self._layout.game.imitation_step == 1,
        )
        return rules, exposures[..., 0] * ~personal[:, None]

    def factors(self, counts: Integers, contacts: Floats) -> Floats:
        heads = np.append(counts, 1.0)
        return np.concatenate([heads, self._sums @ heads, contacts])
