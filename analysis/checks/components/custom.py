"""A user's own kind of component. The audit runs none of its code, and so knows only its ratings."""

from ....models.components.custom import Custom
from ..evidence import Evidence, GridSupport


def check(run: Evidence, part: Custom) -> GridSupport:
    """Check that its power stays within what it declares that it can draw and give."""
    share = run.available(part.name)
    run.within(
        part.name, "p_kw", run.column(part.name, "p_kw"), -part.gives_kw * share, part.draws_kw * share
    )
    return GridSupport()
