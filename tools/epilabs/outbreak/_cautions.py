"""What a reader must know before using a fitted outbreak."""

from collections.abc import Iterator

from epilabs.outbreak import _causes as causes
from epilabs.outbreak._analysis import Outbreak
from epilabs.outbreak._hindcast import FARTHEST, PHASES
from epilabs.outbreak._periods import sound_totals


def find_cautions(outbreak: Outbreak) -> list[str]:
    """Give plain sentences on each reason to doubt the results; none if none was found."""
    checks = (_on_shape, _on_growth, _on_size, _on_R0, _on_forecast, _on_data)
    return [text for check in checks for text in check(outbreak) if text]


def _on_shape(outbreak: Outbreak) -> Iterator[str]:
    wave, found = outbreak.wave, outbreak._several_waves
    found = found or causes.background(wave, outbreak.unit)
    if outbreak.counts.is_prevalence:
        found = f"{found} {causes.population(wave, outbreak.counts.population)}".strip()
    else:
        serial = outbreak.counts.serial_interval
        found = found or causes.sudden_drop(wave, serial, outbreak.name_time)
        found = found or causes.uneven_rise(wave, outbreak.unit)
    odd = causes.spike(wave, outbreak.name_time) if not outbreak._several_waves else ""
    if outbreak._faults:
        yield f"The {outbreak.chosen} wave fits badly. {' '.join(outbreak._faults)}"
        if wave.fit.likelihood != "negative-binomial":
            yield "The likelihood may be at fault: compare with the negative-binomial one."
        elif not (found or odd):
            yield (
                "The lab finds no second wave and no background, so the wave has another shape "
                "than the curve, or the counts are very noisy. Take the estimates as rough."
            )
    yield from (found, odd)


def _on_growth(outbreak: Outbreak) -> Iterator[str]:
    low, high = outbreak.wave.fit.interval("r")
    if not (low and high and outbreak._shows_rise):
        cause = "determine the growth rate" if outbreak._shows_rise else "show a rise"
        yield f"The data do not {cause}, so there is no doubling time and no R."
        return
    if high > 1.7 * low:
        yield f"The growth rate is imprecise: anything from {low:.2g} to {high:.2g} would fit."
    if isinstance(R := outbreak.results["R_from_growth"], float) and R > 5:
        yield (
            "Do not rely on R. Cases multiply more than fivefold within one serial interval, so "
            "the rise spans few generations. A shared exposure or a burst of reports would make R "
            "too high, and so would a serial interval that is set too long."
        )
    if outbreak.wave.day_of_share(0.3) < 0:
        yield (
            "The series starts late in the wave. The growth rate and the earlier cases are "
            "inferred from the fall, which says little about the rise."
        )


def _on_size(outbreak: Outbreak) -> Iterator[str]:
    if outbreak._is_rising:
        yield (
            "The series does not reach clearly past the peak, so the data cannot say how large "
            "the wave will be. Trust only the first steps of the forecast."
        )
    elif not outbreak._has_size:
        yield "The data do not determine the final size."
    elif outbreak._unseen(**outbreak.wave.fit.estimates) > outbreak.counted / 3 > 0:
        yield "Over a quarter of the final size is not counted, but read from the curve."
    if outbreak._exceeds_population:
        yield "The fitted wave infects more than the population, so no final size is given."
    if outbreak.counts.is_prevalence:
        return
    counted, spec = outbreak.counted, ",.0f" if outbreak.counted >= 100 else ".3g"
    K, name = min((wave.fit.estimates["K"], name) for name, wave in outbreak.waves.items())
    low = outbreak.wave.fit.interval("K")[0] or counted
    if K < 0.95 * counted:
        yield (
            f"The {name} wave's plateau K, {K:{spec}}, is below the {counted:{spec}} already "
            "counted, because the curve runs under the highest counts. Do not quote K as the "
            "final size."
        )
    elif outbreak._has_size and low < 0.75 * counted:
        yield (
            f"The interval of K reaches down to {low:{spec}}, although {counted:{spec}} are "
            "already counted. Do not quote it as the interval of the final size."
        )


def _on_R0(outbreak: Outbreak) -> Iterator[str]:
    sir, ill = outbreak.waves["SIR"], outbreak.counts.is_prevalence
    R0, period = sir.fit.estimates["R0"], outbreak._infectious_period
    if not (outbreak._has_R0 or ill):
        return
    implied = f"implies {period:.2g} {outbreak.unit}s of infectiousness"
    # An imprecise R₀ is withheld too, but its contradiction may be mere noise.
    ends = [R0] if ill else [end or R0 for end in sir.fit.interval("R0")]
    if outbreak._contradicts(R0) and len(set(map(outbreak._contradicts, ends))) == 1:
        yield (
            f"The R₀ read from the wave's shape is withheld. It {implied}, which contradicts "
            f"the serial interval of {outbreak.serial['serial_mean']:.3g} days."
        )
    elif ill and outbreak.unit == "day" and period < 0.5:
        yield f"The fit {implied}. Probably few of the population are at risk or counted."
    elif not (ill or outbreak.serial) and (
        R0 > 5 or (outbreak.unit == "day" and not 0.5 < period < 14)
    ):
        yield (
            f"The R₀ of {R0:.3g} rests on the wave's shape alone, and {implied}. Late reports "
            "give such values too. Give serial_mean and serial_sd to check it."
        )


def _on_forecast(outbreak: Outbreak) -> Iterator[str]:
    if len(outbreak._coming[0]) < outbreak.forecast_steps:
        yield (
            f"The forecast is withheld from row {len(outbreak._coming[0]) + 1} on, where the curve "
            f"exceeds {FARTHEST} times the highest count."
        )
    phase = PHASES[not outbreak._is_rising]
    if phase in outbreak.hindcast.index:
        trials, model, naive = outbreak.hindcast.loc[phase]
        if trials > 1 and model > max(1.25 * naive, 0.2):
            yield (
                f"{phase}, earlier forecasts of this series erred by {model:.0%} of the counts, "
                f"and naive ones by only {naive:.0%}."
            )


def _on_data(outbreak: Outbreak) -> Iterator[str]:
    if outbreak._weekdays:
        yield (
            f"The reports have a weekday pattern. {outbreak._weekdays} The figures and the "
            "forecast show the counts without the pattern."
        )
    totals = sound_totals(outbreak.counts)
    for row in totals.index[totals.diff() < 0][:1]:
        yield (
            f"The running total falls at {outbreak.name_time(outbreak.counts.days[row])} and stays "
            "lower. The waves are fitted to the other rises. The number counted takes a fall as a "
            "correction, or as a new start if the total loses more than half."
        )
    if outbreak.counts.is_rate:
        yield (
            "The series holds rates. The intervals take them for numbers of people, and so are "
            "only rough. Give the counts if you have them."
        )
    if outbreak.serial and outbreak.unit != "day":
        yield (
            "The series names no unit of time, and R is right only if that unit is the day. "
            "Name the unit with --time-unit."
        )
    if len(outbreak.R_by_day) and outbreak.step > outbreak.serial["serial_mean"]:
        yield "The rows are longer than the serial interval, so R over time is only approximate."
