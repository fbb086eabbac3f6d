"""The figures, layers and report section of a damage estimate."""

from dataclasses import astuple, replace

import numpy as np
import pandas

from ..consequences.categories import ferc_category
from ..consequences.damages.building_damage import BuildingDamage, Buildings
from ..consequences.damages.casualties import Casualties
from ..consequences.damages.estimate import Damages, FloodDamage
from ..consequences.damages.expected_annual import AnnualDamage
from ..consequences.valuation import dollars_of
from ..inputs.units import ACRE
from ..output.charts import in_figures, new_chart, picture
from ..output.layers import ResultLayer, with_namesakes
from ..output.listings import listing_of, table_layer, with_total
from ..output.outcome import Listing, Outcome, Part, Picture, Section, Text
from ..output.styles import KINDS, ORANGES, Class, Style, graduated
from .exposure import ALIASES

_PARTS = {
    "structure": "Structures",
    "contents": "Contents",
    "indirect": "Business interruption and loss of use",
    "injuries": "Injuries",
    "lives": "Lives, as you asked",
}
_LAND = {"habitat": "Habitat", "protected_land": "Protected land"}
_UNDAMAGED = Class("No damage", "#f7f7f7", above=-1, up_to=0, size=0.7)
_DAMAGE_STYLE = Style(
    "damage_pct", [_UNDAMAGED, *graduated((0, 10, 25, 50, 75), ORANGES, "%")], marker="square"
)
_LAND_STYLE = Style(
    "kind",
    [
        Class(name, colour, name, opacity=0.45)
        for name, colour in zip(_LAND.values(), KINDS[2:], strict=False)
    ],
)


def damage_values(damages: Damages) -> dict[str, float | None]:
    parts, damage = damages.parts_usd, damages.sum_usd("structure", "contents")
    structure, contents = damages.added_usd("structure_usd"), damages.added_usd("contents_usd")
    return {
        "DAMAGE": damage,
        "STRUCTURE_DAMAGE": parts["structure"],
        "CONTENTS_DAMAGE": parts["contents"],
        "STRUCTURES_DAMAGED": None if damage is None else int(np.count_nonzero(np.add(structure, contents))),
        "INDIRECT_LOSS": parts["indirect"],
        "ECONOMIC_LOSS": damages.sum_usd("structure", "contents", "indirect"),
        "INJURY_COST": parts["injuries"],
        "LIFE_COST": parts["lives"],
        "MONEY_TOTAL": damages.sum_usd(*parts),
        "EXPECTED_ANNUAL_DAMAGE": damages.annual.expected_usd if damages.annual else None,
        "HABITAT_FLOODED_M2": damages.added_m2("habitat"),
        "PROTECTED_FLOODED_M2": damages.added_m2("protected_land"),
        "FERC_CATEGORY": ferc_category(damages.inputs.life_loss or 0, damage),
        "DOLLAR_YEAR": damages.price_year,
    }


def damages_outcome(damages: Damages, *, with_report: bool = True) -> Outcome:
    values, failure, money = damage_values(damages), damages.failure, dollars_of(damages.price_year)
    layers, tables = {"SUMMARY": _summary(damages)}, []
    if damages.buildings and failure and failure.buildings:
        layers["OUTPUT"] = _structures(damages, damages.buildings, failure.buildings)
        tables += ["depth_damage", "contents_ratios", "severity:medium_depth_ft", "ferc_categories"]
    if failure and failure.land:
        layers["FLOODED_LAND"] = _land(failure, damages.no_failure)
    if damages.annual:
        layers["DAMAGE_CURVE"] = _floods(damages.annual, damages.price_year)
    tables += damages.casualties.method_tables if damages.casualties else []
    if not with_report:
        return Outcome(values, layers, method_tables=tables)
    parts = _money_parts(damages, values, layers)
    if damages.casualties:
        parts += _casualty_parts(damages.casualties)
    if failure and failure.land:
        areas = [(_LAND[name], damages.added_m2(name) or 0) for name in failure.land]
        title = "Flooded land" + (" added by the failure" if damages.no_failure else "")
        parts += [
            Listing(
                title, ["Kind", "Hectares", "Acres"], [(name, m2 / 1e4, m2 / ACRE) for name, m2 in areas]
            ),
            listing_of(replace(layers["FLOODED_LAND"], title="Flooded land, the largest first")),
            Text(
                "Ground counts once within a kind. How much it is harmed is your finding (ENVIRONMENTAL_LOSS)."
            ),
        ]
    if damages.annual:
        parts += [
            Text(f"Expected annual damage: ${damages.annual.expected_usd:,.0f} ({money})", is_headline=True),
            _chart(damages.annual, money),
            listing_of(layers["DAMAGE_CURVE"], "price_year"),
        ]
    return Outcome(values, layers, sections=[Section("Damages", parts)], method_tables=tables)


def _summary(damages: Damages) -> ResultLayer:
    fields = {
        "loss": ("Loss", "text"),
        "usd": (dollars_of(damages.price_year).capitalize(), "real"),
        "price_year": ("Price year", "integer"),
    }
    rows = [
        (_PARTS[part], usd, damages.price_year) for part, usd in damages.parts_usd.items() if usd is not None
    ]
    return table_layer("damage_summary", "Money losses", fields, rows)


def _structures(damages: Damages, buildings: Buildings, found: BuildingDamage) -> ResultLayer:
    money, features = dollars_of(damages.price_year), buildings.features
    structure, contents = damages.added_usd("structure_usd"), damages.added_usd("contents_usd")
    without = damages.no_failure.buildings if damages.no_failure else None
    added = " added by the failure" if without else ""
    fields = {
        "severity": (ALIASES["severity"], found.severity),
        "depth_m": (ALIASES["depth_m"], found.depth_m),
        "inside_m": ("Water above the first floor (m)", found.above_floor_m),
        "damage_pct": ("Damage to the structure (% of its value)", 100 * found.share),
        "dmg_struct": (f"Structure damage{added} ({money})", structure),
        "dmg_cont": (f"Contents damage{added} ({money})", contents),
        "damage": (f"Damage{added} ({money})", np.add(structure, contents)),
        "dmg_nofail": (f"Damage without failure ({money})", without.usd if without else None),
        "indirect": (
            f"Interruption and loss of use{added} ({money})",
            sum(each.by_structure_usd for each in damages.indirect) if damages.indirect else None,
        ),
        "price_year": (
            "Price year",
            np.full(len(features), damages.price_year) if damages.price_year else None,
        ),
    }
    columns = {key: values for key, (_, values) in fields.items() if values is not None}
    is_earlier_result = bool(features.find("dmg_struct"))
    if not is_earlier_result:  # so a field of the same name is the user's own, or a PAR layer's
        columns = with_namesakes(features, columns)
    aliases = {key: alias for key, (alias, _) in fields.items()}
    layer = ResultLayer.extending(
        features, "damage_structures", "Damage to structures", columns, style=_DAMAGE_STYLE, aliases=aliases
    )
    return layer.without(*(fields.keys() - columns.keys())) if is_earlier_result else layer


def _land(failure: FloodDamage, no_failure: FloodDamage | None) -> ResultLayer:
    fields = {
        "kind": ("Kind", "text"),
        "name": ("Name", "text"),
        "area_m2": ("Area (m²)", "real"),
        "wet_m2": ("Flooded area (m²)", "real"),
        "wet_share": (ALIASES["wet_share"], "real"),
        "nofail_m2": ("Flooded without failure (m²)", "real"),
    }
    rows = []
    for name, land in failure.land.items():
        wet = np.flatnonzero(land.wet_m2 > 0)
        for row, label in zip(wet, land.features.labels(wet), strict=True):
            area_m2, wet_m2 = land.area_m2[row], land.wet_m2[row]
            without = no_failure.land[name].wet_m2[row] if no_failure else None
            rows.append((_LAND[name], label, area_m2, wet_m2, wet_m2 / area_m2, without, land.shapes[row]))
    rows.sort(key=lambda row: -row[3])
    layer = table_layer("damage_land", "Habitat and protected land in the flood", fields, rows)
    shapes = np.array([row[-1] for row in rows], dtype=object)
    return replace(layer, shapes=shapes, crs=failure.crs, style=_LAND_STYLE, dimension_if_empty=2)


def _floods(annual: AnnualDamage, year: int | None) -> ResultLayer:
    fields = {
        "name": ("Flood", "text"),
        "aep": ("Annual exceedance probability", "real"),
        "damage": (f"Damage ({dollars_of(year)})", "real"),
        "annual_usd": ("A year, from the floods up to this one", "real"),
        "price_year": ("Price year", "integer"),
    }
    columns = (
        [*annual.names, "Rarer floods"],
        [*annual.aep, None],
        [*annual.damage_usd, None],
        annual.parts_usd,
    )
    rows = [(*row, year) for row in zip(*columns, strict=True)]
    return table_layer("damage_floods", "Damage by flood", fields, rows)


def _money_parts(
    damages: Damages, values: dict[str, float | None], layers: dict[str, ResultLayer]
) -> list[Part]:
    total, money = values["MONEY_TOTAL"], dollars_of(damages.price_year)
    if total is None:
        return []
    added = " added by the failure" if damages.no_failure else ""
    summary = listing_of(layers["SUMMARY"], "price_year")
    notes = ["Lives are not in this total."] * (values["LIFE_COST"] is None)
    if values["DAMAGE"] is not None:
        basis = "damage alone" if damages.inputs.life_loss is None else "damage and life loss"
        notes.append(
            f"Property damage, which is structures and contents, is ${values['DAMAGE']:,.0f}. FERC's category by "
            f"{basis} is {values['FERC_CATEGORY'] or 'below its table'}. The dam itself, roads, utilities, vehicles "
            "and crops are counted only if you listed them."
        )
    parts: list[Part] = [
        Text(f"Money loss{added}: ${total:,.0f} ({money})", is_headline=True),
        replace(summary, rows=[*summary.rows, ("Total", total)], has_total=True),
        *([Text(" ".join(notes))] if notes else []),
    ]
    if damages.buildings and values["STRUCTURES_DAMAGED"]:
        parts.append(_by_type(damages.buildings, layers["OUTPUT"]))
    if damages.indirect:
        rows = [
            (
                each.item,
                np.count_nonzero(each.by_structure_usd) or None,
                each.lump_usd + each.by_structure_usd.sum(),
            )
            for each in damages.indirect
        ]
        parts.append(Listing(_PARTS["indirect"], ["Item", "Structures charged", money.capitalize()], rows))
    return parts


def _by_type(buildings: Buildings, layer: ResultLayer) -> Listing:
    frame = pandas.DataFrame({key: layer.columns[key] for key in ("dmg_struct", "dmg_cont", "damage")})
    frame.insert(0, "count", 1)
    frame["type"] = np.array(buildings.kinds, dtype=object)[buildings.codes]
    sums = frame[frame["damage"] > 0].groupby("type").sum().sort_values("damage", ascending=False)
    header = ["Type", "Structures damaged", "Structure ($)", "Contents ($)", "Both ($)"]
    return with_total("Damage by type of structure", header, [*sums.itertuples(name=None)], range(5))


def _casualty_parts(casualties: Casualties) -> list[Part]:
    header = [
        "AIS level",
        "Severity",
        "People",
        "Willingness to pay, each ($)",
        "Medical, each ($)",
        "Legal, each ($)",
        "All ($)",
    ]
    rows = [(*astuple(each), each.usd) for each in [*casualties.injured, *filter(None, [casualties.dead])]]
    life = casualties.life
    return [
        Listing("Injuries", header, rows),
        Text(
            f"Willingness to pay is a fraction of ${life.usd:,.0f}, a statistical life in {dollars_of(life.year)}."
        ),
    ]


def _chart(annual: AnnualDamage, money: str) -> Picture:
    axes = new_chart(3.4)
    aep = np.union1d(annual.aep, np.geomspace(annual.aep[-1], annual.aep[0], 300))
    axes.plot(1 / aep, np.interp(aep, annual.aep[::-1], annual.damage_usd[::-1]), color=KINDS[0])
    axes.plot(1 / annual.aep, annual.damage_usd, "o", color=KINDS[0], clip_on=False)
    axes.set(xscale="log", xlabel="Return period, years", ylabel=f"Damage, {money}", ylim=(0, None))
    in_figures(axes.xaxis, minor="25")
    in_figures(axes.yaxis)
    axes.tick_params(which="minor", labelsize=9)
    axes.grid(color="#e5e5e5")
    return picture("Damage against frequency, linear in probability between the floods", axes)
