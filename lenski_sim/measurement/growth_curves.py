"""One day of frozen samples in an environment, without chance and without mutation."""

from collections.abc import Sequence

import attrs
import numpy as np

from lenski_sim.errors import InputError
from lenski_sim.measurement.readings import Indices
from lenski_sim.messages import argument
from lenski_sim.model import Flask, Floats, Genotype, Model, VolumeTransfer
from lenski_sim.model.environment import LONGEST_WAIT, USUAL_CONDITIONS, ask, unknown_name


@attrs.frozen(eq=False)
class GrowthCurves:
    """Each array has an element for each genotype."""

    cells: Floats
    net_rates: Floats
    lags: Floats
    yields: Floats
    survival: Floats

    @classmethod
    def of(
        cls,
        model: Model,
        genotypes: Sequence[Genotype],
        cells: Floats,
        day: int,
        replicate: int,
        *,
        knows_names: bool = True,
    ) -> "GrowthCurves":
        """``knows_names`` is whether the model lists the genes that its environment may ask for."""
        names = [source.name for source in model.mutations if source.name]
        names += [name for one in model.start.genotypes for name in (*one.genes, *one.gains)]
        rates, markers = (np.array([getattr(g, x) for g in genotypes]) for x in ("rate", "marker"))

        def trace_gains(name: str) -> Floats:
            gains = [g.gains.get(name, 0.0 if name in g.genes else np.nan) for g in genotypes]
            if knows_names and name not in names and np.isnan(gains).all():
                raise unknown_name(name, names)
            return np.array(gains)

        fields = USUAL_CONDITIONS
        if model.environment is not None:
            shown = cells.copy(), rates.copy(), markers, trace_gains, model.doubling_time
            given = ask(model.environment, Flask(day, replicate, *shown))[0]
            fields = (*given, *fields[len(given) :])
        growth, death, *others = (np.broadcast_to(x, cells.shape).astype(float) for x in fields)
        return cls(cells, rates * growth - death, *others)

    def chosen(self, places: Indices) -> "GrowthCurves":
        return GrowthCurves(*(values[places] for values in attrs.astuple(self, recurse=False)))

    def log_growth(self, time: Floats | float) -> Floats:
        """The logarithm of each one's factor. A column of times gives a row for each."""
        return np.asarray(self.net_rates * np.maximum(time - self.lags, 0))

    def length(self, model: Model) -> float:
        """Until this model's transfer."""
        from scipy.optimize import brentq
        from scipy.special import logsumexp

        if model.transfer.after and not isinstance(model.transfer, VolumeTransfer):
            return model.transfer.after
        limit = model.transfer.after or LONGEST_WAIT
        shares = self.cells / self.yields / (model.founders * model.dilution)

        def excess(time: float) -> float:
            return float(logsumexp(self.log_growth(time), b=shares))

        # Between two ends of a lag it is convex, so it passes 0 upwards at most once.
        before = 0.0
        for time in np.unique(np.append(self.lags.clip(max=limit), [0, limit])).tolist():
            if excess(time) >= 0:
                return float(brentq(excess, before, time, xtol=1e-15)) if time else 0.0
            before = time
        if model.transfer.after:
            return limit
        raise InputError(
            f"these cells never fill the flask; say when the transfer is, with {argument('hours')} "
            f"and {argument('doubling_time')}"
        )
