"""Population at risk in census blocks, by the exact wet share of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..flood.flood_inputs import FloodInputs
from ..flood.grids import Visitor
from ..flood.opening import Flood
from ..inputs import spec
from ..inputs.features import LayerSource, read_features
from ..inputs.ground import Ground
from ..inputs.rasters import Raster, RasterSource
from ..inputs.tables import TableSource
from ..methods import constants
from ..run import InputError, Run
from ..words import counted, listed
from . import homes, population
from .census import CensusJoin
from .completeness import CompleteInputs, doubt, review_block_cover, review_spread
from .overlaps import counted_twice
from .par_fields import Exposure, PresenceInputs, par_columns, review_counts, review_shapes, spread_tally
from .worst_water import shapes_on

POPULATION_NAMES = (
    "POP20",
    "POP10",
    "POP100",
    "TOTPOP",
    "population",
    "POP",
    "P1_001N",
    "P001001",
    "B01003_001E",
)
DWELLING_NAMES = ("HOUSING20", "HOUSING10", "HU100", "dwellings", "H1_001N")
_HOUSEHOLD = constants("people")["persons_a_residence"]
_RESERVED = ("par_low", "par_medium", "par_high", "par_danger", "par_judge", "par_area")


@dataclass(frozen=True, kw_only=True)
class BlockLayerInputs(spec.Inputs):
    blocks: LayerSource | None = spec.layer(
        "Census blocks", "Polygons with a count of people. They should not overlap.", "polygon"
    )
    population_field: str = spec.column(
        "Population field",
        "The people in each block. If left blank, a usual name such as POP20 is looked for.",
        of="blocks",
    )
    population_grid: RasterSource | None = spec.raster(
        "Population grid",
        "People per cell, as GHS-POP and WorldPop give them, in place of census blocks. Each cell is shared out "
        "by its exact wet area.",
    )

    @property
    def has_blocks(self) -> bool:
        """The cells of a population grid are blocks too."""
        return bool(self.blocks or self.population_grid)


@dataclass(frozen=True, kw_only=True)
class BlockInputs(BlockLayerInputs, PresenceInputs, CompleteInputs):
    dwellings_field: str = spec.column(
        "Dwellings field",
        "The homes in each block. The hazard class counts those flooded. If left blank, a usual name such as "
        "HOUSING20 is looked for.",
        of="blocks",
    )
    count_fields: tuple[str, ...] = spec.columns(
        "Other counts",
        "Counts to share out like the people, such as children or those over 65. Each gives par_<field>.",
        advanced=True,
        of="blocks",
    )
    census_table: TableSource | None = spec.table(
        "Census table",
        "Counts kept apart from the shapes, as data.census.gov saves them. Joined to the blocks by GEOID.",
        used=spec.with_any("blocks"),
        advanced=True,
    )
    census_column: str = spec.text(
        "Population column of the census table",
        "Such as P1_001N. If left blank, the population field or a usual name is looked for.",
        advanced=True,
        used=spec.with_any("census_table"),
    )
    homes: LayerSource | None = spec.layer(
        "Homes within the blocks",
        "Points or footprints. Each block's people are placed at its homes, not spread over its area.",
        "point",
        "polygon",
        advanced=True,
        used=spec.with_any("blocks", "population_grid"),
    )
    land_cover: RasterSource | None = spec.raster(
        "Land cover",
        "Each block's people are spread over the cells that have homes, not over its whole area.",
        used=spec.with_any("blocks", "population_grid"),
        advanced=True,
    )
    home_classes: str = spec.text(
        "Land-cover classes with homes",
        "Such as 22, 23, 24. Leave it blank for a mask that holds 1 where there are homes.",
        used=spec.with_any("land_cover"),
        advanced=True,
    )


@dataclass(frozen=True, kw_only=True)
class BlockParInputs(FloodInputs, BlockInputs):
    pass


class BlockSurvey:
    def __init__(
        self, inputs: BlockInputs, flood: Flood, run: Run, cells: population.PopulationCells | None = None
    ) -> None:
        """`cells` are those of the population grid, where they must reach beyond this flood."""
        if inputs.homes and inputs.land_cover:
            raise InputError("Place the people by homes (HOMES) or by land cover (LAND_COVER), not both.")
        self._flood = flood
        if cells := cells or grid_cells(inputs, [flood], run):
            if inputs.dwellings_field or inputs.count_fields:
                raise InputError(
                    "A population grid has no fields. Clear DWELLINGS_FIELD and COUNT_FIELDS, or give the blocks.",
                    about="dwellings_field" if inputs.dwellings_field else "count_fields",
                )
            self.features = cells.features
            inputs = BlockInputs(population_field=population.FIELD)
        elif inputs.blocks:
            self.features = read_features(inputs.blocks, run)
        else:
            raise InputError(
                "There is nobody to count. Give census blocks (BLOCKS) or a population grid (POPULATION_GRID).",
                about="blocks",
            )
        self._census = CensusJoin(self.features, inputs.census_table) if inputs.census_table else None
        self._field = inputs.census_column or inputs.population_field or self._guess_population(run)
        self.people = self._counts(self._field)
        self._dwellings = inputs.dwellings_field or self._guess_dwellings(run)
        self._others = {name: self._counts(name) for name in (self._dwellings, *inputs.count_fields) if name}
        self.tally = spread_tally(flood, shapes_on(flood, self.features, run, "polygon"))
        self.tally.watches_overlaps = cells is None
        self.cells = cells
        self._cover = population.GridCover(cells, flood, self.tally.shapes) if cells else None
        self.visitors: list[Visitor] = [self._cover.tally] if self._cover else []
        self.has_known_homes = np.zeros(
            len(self.people), dtype=bool
        )  # where another layer shows who lives where
        self._measured: tuple[homes.Placement, list[str]] | None = None

    def _find(self, names: tuple[str, ...]) -> str:
        return (self._census and self._census.find(names)) or self.features.find(*names)

    def _guess_dwellings(self, run: Run) -> str:
        """Holiday homes have no residents, so the people alone would miss them."""
        field = self._find(DWELLING_NAMES)
        try:
            if not field or field == self._field or np.isnan(self._counts(field)).all():
                return ""
        except InputError as error:
            run.warn(f"The dwellings were not counted. {error}", "dwellings_field")
            return ""
        run.note(f'No dwellings field was chosen for "{self.features.name}", so "{field}" was used.')
        return field

    def _guess_population(self, run: Run) -> str:
        field = self._find(POPULATION_NAMES)
        if not field:
            raise InputError(
                f'Say which field of "{self.features.name}" holds the people (POPULATION_FIELD). '
                f"It has: {listed(self.features.types, 20)}."
            )
        run.note(f'No population field was chosen for "{self.features.name}", so "{field}" was used.')
        return field

    def _counts(self, field: str) -> np.ndarray:
        if self._census and self._census.table.has(field):
            return self._census.counts(field)
        if self._census and not self.features.find(field):
            table = self._census.table
            raise InputError(
                f'Neither "{self.features.name}" nor "{table.name}" has a field "{field}". '
                f"The table has: {listed(table.headers.values(), 20)}."
            )
        return self.features.counts(field)

    def exposure(self, inputs: BlockInputs, run: Run) -> Exposure:
        if self._measured is None:
            once = run.quiet()
            self._measured = self._measure(inputs, once), once.warnings
        placed, warnings = self._measured
        shares = placed.shares
        for text in warnings:
            run.warn(text)
        people = self.people * inputs.occupancy
        columns = par_columns(self.features.name, people, shares, placed.water, run)
        columns["wet_share"] = np.minimum(1, self.tally.wet)
        if inputs.homes or inputs.land_cover:
            columns["par_area"] = np.nan_to_num(people) * columns["wet_share"]
        for field, counts in self._others.items():
            if count_column(field).lower() in _RESERVED:
                raise InputError(
                    f'The result of the count "{field}" would replace {count_column(field)}. Rename that field.'
                )
            columns[count_column(field)] = counts * shares["par"]
        homes_column = self._dwellings and count_column(self._dwellings)
        if placed.wet_homes is not None:  # Homes known to flood all count, however few live in their block.
            by_people = self.people * shares["par"] / _HOUSEHOLD * (placed.wet_homes == 0)
            columns["wet_homes"] = np.fmax(placed.wet_homes, columns.get(homes_column, by_people))
            homes_column = "wet_homes"
        return Exposure(
            "blocks", self.features, columns, placed.arrivals, self._cover is not None, homes_column
        )

    def review_spread(self, share: np.ndarray, inputs: BlockInputs, run: Run) -> None:
        """Whether an even spread can say who is in this share of each block."""
        people = self.people * ~self.has_known_homes
        if self._cover:
            self._cover.review_size(people, share, inputs, run)
        elif (rows := np.flatnonzero(share > 0)).size and np.nansum(people * share) < _HOUSEHOLD:
            area_m2 = Ground(self._flood.crs).areas_m2(self.tally.shapes[rows])
            review_spread(self.features.name, people[rows], share[rows], area_m2, inputs, run)

    def _review_blocks(self, inputs: BlockInputs, run: Run) -> None:
        name = self.features.name
        if self._census:
            self._census.review(run)
        review_shapes(self.features, self.tally, self.people, run, "blocks", inputs)
        for field, counts in ({self._field: self.people} | self._others).items():
            review_counts(
                self.features,
                self.tally,
                field,
                counts,
                run,
                may_be_empty=field != self._field,
                about="blocks",
            )
        pairs, twice = counted_twice(self._flood, self.tally, self.people, run)
        if pairs:
            (run.serious if twice >= 0.5 else run.warn)(
                f'"{name}" has {counted(pairs, "pair")} of areas that overlap in the flood, so about '
                f"{counted(twice, 'person is', 'people are')} counted twice. Keep one level, such as blocks "
                "without their block groups, and remove repeats."
            )
        review_block_cover(self._flood, self.features, self.tally, inputs, run)

    def _measure(self, inputs: BlockInputs, run: Run) -> homes.Placement:
        (self._cover.review if self._cover else self._review_blocks)(inputs, run)
        by_area = homes.spread_over(self._flood, self.tally)
        placed = self._placed(inputs, run)
        spread = self.people * ~placed.holds if placed else self.people
        if placed:
            self.has_known_homes |= placed.holds
        self.review_spread(by_area.shares["par"], inputs, run)
        if placed and (homeless := (self.tally.wet > 0) & (spread > 0)).any():
            kind = "flooded cell" if self._cover else "flooded block"
            run.warn(
                f'"{self.features.name}" has {counted(homeless.sum(), kind)} with people but no known homes. '
                f"Their {counted(self.people[homeless].sum(), 'person was', 'people were')} spread by area."
            )
        found = placed.or_else(by_area) if placed else by_area
        is_thin = placed.is_thin if placed and not self._cover else None
        if (
            is_thin is not None
            and is_thin.any()
            and np.nansum(self.people * found.shares["par"]) < _HOUSEHOLD
        ):
            gap = (
                f"The homes are too few for the people of {counted(is_thin.sum(), 'flooded block')} of "
                f'"{self.features.name}", so they cannot show that the water is empty.'
            )
            doubt(inputs, gap, "Give every home of the blocks (HOMES)", "homes", run)
        return found

    def _placed(self, inputs: BlockInputs, run: Run) -> homes.Placement | None:
        flooded = np.where(self.tally.wet > 0, self.tally.shapes, None)
        if inputs.homes:
            dwellings = self._others.get(self._dwellings)
            return homes.place_at_homes(
                self._flood, flooded, self.people, dwellings, read_features(inputs.homes, run), run
            )
        if inputs.land_cover:
            cover = Raster(inputs.land_cover, run, has_classes=True)
            return homes.place_on_cover(self._flood, flooded, cover, inputs.home_classes, run)
        return None


def grid_cells(
    inputs: BlockLayerInputs, floods: Sequence[Flood], run: Run, also: np.ndarray | None = None
) -> population.PopulationCells | None:
    """The population grid's cells round all the floods and the polygons `also`, if there is such a grid."""
    if inputs.blocks and inputs.population_grid:
        raise InputError(
            "Give census blocks (BLOCKS) or a population grid (POPULATION_GRID), not both: they are the same people.",
            about="population_grid",
        )
    return (
        population.read_population(inputs.population_grid, floods, run, also)
        if inputs.population_grid
        else None
    )


def count_column(field: str) -> str:
    return f"par_{field}"
