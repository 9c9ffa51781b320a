"""The built-in families. Where several could claim a request, the first does."""

from bayescr.closed.family import ClosedFamily
from bayescr.counts.family import CountsFamily
from bayescr.family import register
from bayescr.lagged.family import LaggedFamily, SightingsFamily
from bayescr.latent.family import LatentFamily
from bayescr.lists.family import ListsFamily
from bayescr.occasions.family import OccasionsFamily, RegisterFamily

register(ClosedFamily())
register(LatentFamily())
register(LaggedFamily())
register(CountsFamily())
register(ListsFamily())
register(OccasionsFamily())
register(RegisterFamily())
register(SightingsFamily())
