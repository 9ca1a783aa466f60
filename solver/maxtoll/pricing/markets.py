"""The market that an instance and its options ask for, and the combinations that have none."""

from maxtoll.errors import InputError
from maxtoll.messages import option
from maxtoll.model.instance import Instance
from maxtoll.options import Options
from maxtoll.pricing.congestion import CongestedMarket
from maxtoll.pricing.division import LimitedMarket
from maxtoll.pricing.given import allowed_tolls
from maxtoll.pricing.market import Market
from maxtoll.pricing.tariff import Tariff


def market_for(instance: Instance, options: Options, threads: int = 1) -> Market:
    kind = CongestedMarket if options.congestion else LimitedMarket if instance.network.limits else Market
    return kind(instance, options, threads)


def require_routable(instance: Instance, options: Options) -> None:
    """Raise InputError if what travellers do under given tolls is not defined."""
    if options.congestion:
        instance.network.capacities.require_usable(option("congestion"))
    elif instance.network.limits and options.ties == "against":
        raise InputError(
            f"with {option('ties', 'against')}, limits on traffic need {option('congestion')}: at fixed "
            "costs, they are kept by dividing the travellers on a tie as suits the operator"
        )


def require_supported(instance: Instance, options: Options, commodities: int) -> None:
    """`commodities` counts those of one job."""
    options.require_supported(commodities)
    require_routable(instance, options)
    if options.method == "given":
        try:
            allowed_tolls(instance.network, options, dict(options.start_tolls or ()))
        except InputError as error:
            raise error.at(option("start")) from None
    if options.subsidies and instance.network.limits:
        raise InputError(f"{option('subsidies')} does not go with limits on traffic")
    if (options.toll_step or instance.network.rules) and Tariff.of(instance.network, options.step).binds:
        if options.subsidies:
            raise InputError(f"{option('subsidies')} does not go with steps, floors, groups or weights of 0")
        Tariff.of(instance.network, options.step).rates  # noqa: B018
