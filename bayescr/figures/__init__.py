"""The plots that suit any family, and their common look. `bayescr.plots` exports them."""
