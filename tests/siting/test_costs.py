"""Costs, against cash flows added up year by year."""

import math

import pytest
from pydantic import ValidationError

from windatlas.siting.costs import Investment, Prices
from windatlas.siting.settings import CostSettings, SitingSettings


@pytest.mark.parametrize("percent", [0, 15])
def test_costs_match_yearly_cash_flows(percent):
    investment = Investment(
        capital=9000, upkeep_per_year=150, salvage=700, discount_percent=percent, life_years=20
    )
    worth = [(1 + percent / 100) ** -year for year in range(1, 21)]
    present = 9000 + 150 * sum(worth) - 700 * worth[-1]
    assert investment.present_cost == pytest.approx(present)
    assert investment.lifetime_cost(5000) == pytest.approx(present / 100_000)
    assert investment.net_present_value(5000, 0.3) == pytest.approx(1500 * sum(worth) - present)
    assert investment.net_present_value(5000, investment.levelised_cost(5000)) == pytest.approx(0, abs=1e-6)
    assert investment.payback_years(5000, 0.33) == pytest.approx(6)
    assert math.isnan(investment.payback_years(5000, 0.02))


def test_another_currency_converts_only_the_defaults():
    prices = Prices.of(CostSettings(currency="IRR", exchange_rate=500_000, tariff_per_kwh=20_000), 1650)
    assert (prices.capital_per_kw, prices.tariff_per_kwh) == (1400 * 500_000, 20_000)
    with pytest.raises(ValidationError, match="US dollars"):
        CostSettings(currency="IRR", tariff_per_kwh=20_000)


def test_named_losses_compound():
    assert SitingSettings(losses_percent={"wakes": 10, "icing": 10}).net_share == pytest.approx(0.81)
    for typed in (10, "10.00", "10 %"):
        assert SitingSettings(losses_percent=typed).net_share == pytest.approx(0.9)
    with pytest.raises(ValidationError, match="under 100"):
        SitingSettings(losses_percent=120)
