"""Properties of whole random studies, for every method and scheme. docs/methods.md names the exceptions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from osgeo import osr
from shapely import LineString, box

from damhazard.algorithms.assessment.assess_inputs import AssessInputs, ResidentsFrom
from damhazard.algorithms.assessment.conclusion import conclude
from damhazard.algorithms.assessment.overlays import survey_study
from damhazard.algorithms.consequences.classes import Scheme
from damhazard.algorithms.consequences.lifeloss import Method
from damhazard.algorithms.inputs.features import Features, LoadedLayer
from damhazard.algorithms.inputs.rasters import RasterSource
from damhazard.algorithms.inputs.tables import TableSource
from damhazard.algorithms.run import Run
from damhazard.algorithms.study.definition import Study
from damhazard.algorithms.study.pipeline import run_study
from support import ROOT, at, make_layer, run, write_grid

SEEDS = range(6)
TEMPLATES = ROOT / "resources" / "templates"
_numbers = itertools.count()
_utm = osr.SpatialReference()
_utm.ImportFromEPSG(32619)


def layer(name, shapes, **columns):
    columns = {key: np.asarray(values).tolist() for key, values in columns.items()}
    return LoadedLayer(
        Features.build(name, [at(shape) for shape in shapes], columns, _utm.ExportToWkt()), name
    )


class Valley:
    """120 m by 80 m. Seeds differ in how deep and how peopled it is, and in which layers and grids it has."""

    def __init__(self, folder, seed):
        self.folder, self.seed = folder, seed
        self.random = random = np.random.default_rng(seed)
        self.depth = np.maximum(0, random.normal(0.3, 1, (8, 12))) * random.choice([0.4, 1.5, 4])
        self.velocity = random.uniform(0, 3, (8, 12))
        self.arrival = np.where(random.random((8, 12)) < 0.1, 0, random.uniform(1, 95, (8, 12)))
        self.without = self.depth * random.uniform(0, 1.1, (8, 12)) * (random.random((8, 12)) < 0.7)
        self.crowd = random.choice([0.3, 3, 60])
        self.cuts = [0, *sorted(random.uniform(5, 115, 2)), 120]
        self.density = random.uniform(0, self.crowd / 40, 3)
        self.homes = shapely.points(random.uniform(0, [120, 80], (5, 2)))
        self.occupants = random.uniform(0, self.crowd, 5)
        self.issued = float(random.uniform(-5, 40))

    def grid(self, values, units="m"):
        return RasterSource.from_file(write_grid(self.folder / f"{next(_numbers)}.tif", values, units=units))

    def blocks(self, halved=False):
        rows = [(0, 33), (33, 80)] if halved else [(0, 80)]
        parts = [
            (box(left, top, right, bottom), density * (right - left) * (bottom - top) / 80)
            for left, right, density in zip(self.cuts, self.cuts[1:], self.density, strict=False)
            for top, bottom in rows
        ]
        return layer("blocks", [shape for shape, _ in parts], pop=[people for _, people in parts])

    def roads(self, halved=False):
        ends = [(0, 12), (47, 35.5), (120, 72)]
        lines = [LineString(pair) for pair in itertools.pairwise(ends)] if halved else [LineString(ends)]
        return layer("roads", lines, AADT=[float(self.crowd * 30)] * len(lines), speed_mph=[30] * len(lines))

    def inputs(self):
        given = {"blocks": self.blocks()} if self.seed % 3 else {}
        if self.seed % 3 < 2:
            given |= {"structures": layer("homes", self.homes, n=self.occupants), "occupant_fields": ("n",)}
        if self.seed % 3 == 1:
            given["residents_from"] = ResidentsFrom.BOTH
        if self.seed % 2:
            given |= {
                "no_failure_depth": self.grid(self.without),
                "no_failure_velocity": self.grid(self.velocity / 2),
            }
        return AssessInputs(
            depth=self.grid(self.depth),
            velocity=self.grid(self.velocity),
            arrival=self.grid(self.arrival, ""),
            warning_issued=self.issued,
            roads=self.roads(),
            poor_sight=True,
            recreation=layer(
                "camp", [box(20, 20, 55, 45)], sites=[self.crowd / 10], party_size=[2], occupancy=[1]
            ),
            rates=TableSource.from_file(TEMPLATES / "rates.csv"),
            scheme_table=TableSource.from_file(TEMPLATES / "scheme.csv"),
            few_lives=3,
            slow_rise=True,
            **given,
        )


def results(inputs, seed):
    """Rank and loss by each method and by each scheme. Over the seeds, every pair of the two is met."""
    situations, found = survey_study(inputs, Run()), {}
    for at_scheme, scheme in enumerate(Scheme):
        method = list(Method)[(at_scheme + seed) % len(Method)]
        case = conclude(situations, replace(inputs, method=method, scheme=scheme), Run()).governing
        found[method, scheme] = (case.hazard_class.rank, case.loss(), case.failure.estimate.total())
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_more_people_more_water_and_less_warning_lower_nothing(tmp_path, seed):
    valley = Valley(tmp_path, seed)
    inputs = valley.inputs()
    base = results(inputs, seed)
    assert any(loss for _, loss, _ in base.values())
    deeper = valley.depth + valley.random.uniform(0, 1, (8, 12)) * (valley.random.random((8, 12)) < 0.5)
    under_homes = tuple((shapely.get_coordinates(valley.homes) // 10).astype(int).T[::-1])
    deeper[under_homes] *= valley.depth[under_homes] > 0  # A dry hole keeps the water round it.
    changes = {
        "people": {"occupancy": 1.7, "traffic_factor": 1.2},
        "water": {"depth": valley.grid(deeper)},
        "warning": {"warning_issued": valley.issued + 20},
    }
    for name, change in changes.items():
        for (method, scheme), (rank, added, whole) in results(replace(inputs, **change), seed).items():
            before, is_difference = base[method, scheme], bool(inputs.no_failure_depth)
            if method is Method.DEKAY and name == "water":
                continue
            assert whole >= before[2] - 1e-9, (name, method)
            if not (is_difference and (name == "warning" or method in (Method.DEKAY, Method.BROWN_GRAHAM))):
                assert added >= before[1] - 1e-9 and rank >= before[0], (name, method, scheme)


@pytest.mark.parametrize("seed", SEEDS)
def test_cutting_blocks_and_roads_changes_nothing(tmp_path, seed):
    valley = Valley(tmp_path, seed)
    inputs = valley.inputs()
    halved = replace(inputs, roads=valley.roads(True), blocks=inputs.blocks and valley.blocks(True))
    whole, parts = results(inputs, seed), results(halved, seed)
    assert np.array(list(parts.values())) == pytest.approx(np.array(list(whole.values())), rel=1e-6)


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_a_quick_update_equals_a_full_run(tmp_path, seed):
    inputs = Valley(tmp_path, seed).inputs()
    earlier = run_study(Study(inputs), Run())
    for change in (
        {"warning_issued": 70, "scheme": Scheme.USACE},
        {"method": Method.DEKAY},
        {"occupancy": 3},
    ):
        study = Study(replace(inputs, **change))
        quick, full = (run_study(study, Run(), kept) for kept in (earlier, None))
        assert (quick.assessment.reason, quick.warnings) == (full.assessment.reason, full.warnings)
        assert quick.assessment.governing.loss() == full.assessment.governing.loss()


@pytest.mark.parametrize("method", range(5))
def test_the_chain_of_single_algorithms_equals_assess(tmp_path, method):
    valley = Valley(tmp_path, 10 + method)
    flood = {
        "DEPTH": valley.grid(valley.depth).path,
        "VELOCITY": valley.grid(valley.velocity).path,
        "ARRIVAL": valley.grid(valley.arrival, "").path,
    }
    features = valley.blocks().features
    blocks = make_layer(features.shapes, pop=features.values("pop"))
    loss = {"METHOD": method, "WARNING_ISSUED": valley.issued}
    par = run("blockpar", **flood, BLOCKS=blocks)
    lives = run("lifeloss", INPUT=par["OUTPUT"], **loss)
    figures = {name: par[name] for name in ("PAR", "LIVES_IN_JEOPARDY", "LIVES_IN_JUDGEMENT")}
    chained = run("classify", **figures, LIFE_LOSS=lives["LIFE_LOSS_UNWARNED"], EARLIER_REVIEW=par["REVIEW"])
    whole = run("assess", **flood, BLOCKS=blocks, **loss)
    assert (whole["PAR"], whole["LIFE_LOSS"]) == pytest.approx((par["PAR"], lives["LIFE_LOSS"]), rel=1e-7)
    assert whole["REASON"] == chained["REASON"]


def test_a_second_conclusion_keeps_the_estimated_damage_and_forgets_a_typed_one(tmp_path):
    depth = RasterSource.from_file(write_grid(tmp_path / "d.tif", [[1, 0]]))
    fields = {"occtype": ["COM2"], "val_struct": [2e6], "val_cont": [1e6], "found_ht": [0.5], "n": [0]}
    inputs = AssessInputs(
        depth=depth, structures=layer("store", [shapely.Point(5, 5)], **fields), occupant_fields=("n",)
    )

    def label(earlier, **change):
        found = run_study(
            Study(replace(inputs, **change), {"damages": {}, "sensitivity": {}}), Run(), earlier
        )
        return found, found.assessment.governing.hazard_class.label

    first, estimated = label(None)
    typed, none = label(first, damage=0)
    assert (estimated, none, label(typed)[1]) == ("Significant", "Low", "Significant")
    assert first.analyses["sensitivity"].values["CLASS_HOLDS"] == 1
