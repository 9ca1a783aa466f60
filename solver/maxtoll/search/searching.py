"""What the methods of the search share: their view of the market, and what the scheduler asks of them."""

from maxtoll.messages import Note, option
from maxtoll.methods.method import Method, Work
from maxtoll.pricing.congestion import CongestedMarket
from maxtoll.search.congested_view import CongestedView
from maxtoll.search.fixed_view import fixed_view_of
from maxtoll.search.sweeps import Sweeps
from maxtoll.search.view import View


def view_of(work: Work) -> View:
    return (
        CongestedView(work.market) if isinstance(work.market, CongestedMarket) else work.shared(fixed_view_of)
    )


class Search(Method):
    """A method that can go on improving the tolls until the time is up."""

    @property
    def has_threads(self) -> bool:
        """Whether it goes on in the background between its turns."""
        return False

    def is_slowing(self) -> bool:
        return True

    def adopt_suggestions(self) -> None:
        self.work.suggestions.clear()

    def explain_any_shortfall(self) -> None:
        sweeps, options = self.work.shared(Sweeps), self.work.options
        if self.incumbent.proof or self.work.budget.is_stopped():
            return
        if self.work.budget.spent() and options.iterations and sweeps.allowed(1):
            text = (
                f"The time limit ended the search after {sweeps.done:,} of its {options.iterations:,} "
                f"iterations, so this run cannot be repeated. Raise {option('time_limit')}, or lower "
                f"{option('iterations')}."
            )
            self.incumbent.note(Note.of("iterations_cut_short", text))
        elif self.work.budget.spent() and not sweeps.done and options.iterations != 0:
            text = f"The search had no time to start. Raise {option('time_limit')} for better tolls."
            self.incumbent.note(Note.of("no_time_to_search", text))
        if (
            options.iterations
            and (options.threads or 1) > 1
            and not (self.work.is_large_scale or options.congestion)
        ):
            text = f"With {option('iterations')}, the search runs on one thread, so that it can be repeated."
            self.incumbent.note(Note.of("one_thread", text))
