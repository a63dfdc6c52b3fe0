"""``windatlas site``."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

_SUITS = {
    "too_weak": "neither small turbines nor a wind farm",
    "marginal": "small turbines, but only marginally",
    "small_turbines": "small turbines, but not a wind farm",
    "wind_farm": "a wind farm",
}


def command(
    run_dir: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    lon: Annotated[float, typer.Option(help="Longitude in degrees.")],
    lat: Annotated[float, typer.Option(help="Latitude in degrees.")],
    turbine: Annotated[
        str | None,
        typer.Option(help="A name from `windatlas turbines`, or a CSV or .wtg file [default: the run's]."),
    ] = None,
    hub_height: Annotated[
        float | None, typer.Option(help="In metres [default: the run's, or the turbine's].")
    ] = None,
    losses: Annotated[float | None, typer.Option(help="All losses, in percent [default: the run's].")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print only JSON.")] = False,
) -> None:
    """Report the wind, a turbine's yield and its cost at one place of a finished run."""
    from windatlas.siting import site_report

    report = site_report(run_dir, lon, lat, turbine, hub_height, losses)
    print(json.dumps(report, indent=1) if as_json else _as_text(report))


def _as_text(report: dict[str, Any]) -> str:
    from windatlas.publish.words import Words

    figures = report | {
        name: Words("en").number(value)
        for name, value in report.items()
        if isinstance(value, int | float) and name.endswith(("_mwh", "_kwh", "_value", "_cost", "_per_kw"))
    }
    years = report["payback_years"]
    figures["payback"] = (
        f"pays back in {years:.1f} years, undiscounted"
        if years and years <= report["life_years"]
        else "does not pay back in its life"
    )
    figures["suits"] = _SUITS[report["suitability"]]
    figures["station"] = report["nearest_station_name"] or report["nearest_station"]
    lines = [
        "{turbine} at {hub_height_m:g} m, at longitude {lon:g}, latitude {lat:g}\n",
        "Mean speed       {mean_speed_ms:.2f} m/s "
        "(90 % within {mean_speed_lower_ms:.1f} to {mean_speed_upper_ms:.1f})",
        "Distribution     k {weibull_k:.2f}, c {weibull_c_ms:.2f} m/s, calm {calm_share:.0%}, "
        "air {air_density_kgm3:.3f} kg/m³",
        "Energy           {energy_mwh} MWh a year, after losses of {losses_percent:.1f} %",
        "Capacity factor  {capacity_factor:.1%}, working {working_hours:,.0f} hours a year",
        "To expect        P50 {energy_p50_mwh} MWh (fit factor {fit_factor:.2f}), "
        "P75 {energy_p75_mwh}, P90 {energy_p90_mwh}",
        "Levelised cost   {cost_per_kwh} {currency}/kWh ({cost_p90_per_kwh} at P90), "
        "for {capital_per_kw} {currency}/kW",
        "Return           at {tariff_per_kwh} {currency}/kWh it {payback}\n"
        "Present value    net {net_present_value} {currency}",
        "The wind suits   {suits}",
        "Nearest station  {station}, {nearest_station_km:g} km away",
    ]
    warnings = [f"  - {text}" for text in report["warnings"]]
    return "\n".join(
        [
            *(line.format(**figures) for line in lines),
            *(["\nWarnings:", *warnings] if warnings else []),
            "\nThis is screening. An investment needs a year or more of measurements on a mast at the site.",
        ]
    )
