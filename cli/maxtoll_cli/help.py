"""Help that shows no type for a switch, and no bound that is only the size of an integer."""

from typing import Any

from typer.core import TyperCommand

# No user needs to be told of a bound above this.
_HUGE = 2**31 - 2


class PlainHelp(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Nothing is parsed after the help is shown, so the parameters may be changed for it."""
        for parameter in self.get_params(ctx):
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
            for holder in (parameter, getattr(parameter, "type", None)):
                if (getattr(holder, "max", None) or 0) > _HUGE:
                    holder.max = None  # type: ignore[union-attr]
        super().format_help(ctx, formatter)
