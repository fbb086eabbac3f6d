"""Assesses every dam of a list, keeping what is done."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from ..assessment.assess_inputs import AssessInputs
from ..download.web import Client
from ..inputs.features import LayerSource
from ..inputs.rasters import RasterSource
from ..run import InputError, Rank, Run
from ..scratch import ScratchFolder
from ..study.definition import Study
from ..words import counted, listed
from .dam_list import DamList, read_dams, review_columns
from .downloads import Downloads
from .jobs import Jobs
from .one_dam import Finding, Job, assess_dam
from .progress import Progress
from .ranking import Ranked, rank_dams, review_listed_classes

Runner = Callable[[Iterator[Job], Run], Generator[tuple[Job, Finding], None, None]]  # in any order


@dataclass(frozen=True)
class Portfolio:
    source: LayerSource
    study: Study
    inputs: AssessInputs  # those of the study that all the dams shared
    terrain: RasterSource | None
    dams: DamList
    ranked: list[Ranked]  # the worst first, and those not assessed last
    reused: int  # dams whose earlier finding still held
    warnings: list[str]
    maker: str = "screendam"  # of the floods that are not the dams' own
    keys: dict[int, str] = field(default_factory=dict)  # by row, in the progress
    store: Path | None = None  # of the progress, if it holds sheets


def one_by_one(jobs: Iterator[Job], run: Run) -> Generator[tuple[Job, Finding], None, None]:
    for job in jobs:
        yield job, assess_dam(job, Run(is_cancelled=run.is_cancelled))


def run_portfolio(
    source: LayerSource,
    study: Study,
    result: Path,
    run: Run,
    runner: Runner = one_by_one,
    with_sheets: bool = True,
    client: Client | None = None,
) -> Portfolio:
    """Progress is kept beside `result`, the GeoPackage to come. So is whatever a `client` downloads."""
    store = result.with_suffix(".progress")
    dams = read_dams(source, run.part(0, 0.01))
    review_columns(dams, run)
    findings: dict[int, Finding] = {}
    keys: dict[int, str] = {}
    worked_out: set[str] = set()
    store.parent.mkdir(parents=True, exist_ok=True)
    with closing(Progress(store)) as progress, ScratchFolder(store.parent) as scratch:
        jobs = Jobs(dams, study, scratch, run.part(0, 0), downloads=client is not None)
        downloads = client and Downloads(client, result.with_name(f"{result.stem}_downloads"), study, run)

        def found(row: int, finding: Finding) -> None:
            findings[row] = finding
            run.progress(0.01 + 0.99 * len(findings) / len(dams))

        def each_job() -> Iterator[Job]:
            for row in range(len(dams)):
                try:
                    job = jobs.without_layers(row)
                    job = downloads.filled(job) if downloads else job
                except InputError as error:
                    found(row, Finding(str(error)))
                    continue
                keys[row], earlier = job.key, progress.get(job.key)
                if earlier and earlier.rank and with_sheets and not earlier.has_sheet:
                    earlier = None
                if earlier and jobs.stamp and earlier.stamp == jobs.stamp:
                    found(row, earlier)
                else:
                    yield replace(job, layers=jobs.layers, earlier=earlier, with_sheet=with_sheets)

        waiting = each_job()
        if first := next(waiting, None):  # With nothing to do, no cluster is started.
            with closing(runner(chain([first], waiting), run)) as done:
                for job, finding in done:
                    is_new, finding = finding != job.earlier, replace(finding, stamp=jobs.stamp)
                    if is_new:
                        worked_out.add(job.key)
                    if finding.is_lasting:
                        (progress.put if is_new else progress.renew)(job.key, finding)
                    found(job.row, replace(finding, sheet=""))
    in_order = [findings[row] for row in range(len(dams))]
    if downloads:
        downloads.finish()
    ranked = rank_dams(dams, in_order, study.inputs.scheme, study.inputs.scheme_table)
    _review(dams, ranked, jobs.maker, run)
    reused = sum(key not in worked_out for key in keys.values())
    terrain, warnings = jobs.screening.get("terrain"), list(run.warnings)
    return Portfolio(
        source,
        study,
        jobs.inputs,
        terrain,
        dams,
        ranked,
        reused,
        warnings,
        jobs.maker,
        keys,
        store if with_sheets else None,
    )


def _review(dams: DamList, ranked: Sequence[Ranked], maker: str, run: Run) -> None:
    names = dams.names()
    if failed := [names[each.row] for each in ranked if not each.rank]:
        run.serious(
            f"{counted(len(failed), 'dam is', 'dams are')} not assessed, and may be of any class: "
            f"{listed(failed, 5)}. Supply what each one's reason asks for."
        )
    if doubted := [
        names[each.row] for each in ranked if each.rank and Rank.SERIOUS in each.finding.warning_ranks
    ]:
        run.serious(
            f"{counted(len(doubted), 'ranked dam has', 'ranked dams have')} serious findings: {listed(doubted, 5)}. "
            'Read them under "To review".'
        )
    if screened := sum(each.finding.is_screened and each.rank > 0 for each in ranked):
        made = (
            "a screening flood"
            if maker == "screendam"
            else "a flood made from the list's sizes and the terrain"
        )
        run.warn(
            f"The class of {counted(screened, 'dam')} rests on {made}. That ranks dams for study, and "
            "is no substitute for an engineer's own model."
        )
    if maker == "screendam" and any(each.finding.is_screened and not each.rank for each in ranked):
        run.warn(
            'The two-dimensional flood holds where the screening does not. For it, put "dambreak:" in the study.'
        )
    if unplaced := [each for each in ranked if each.rank and each.row in dams.problems]:
        run.warn(
            f"No place is known for {counted(len(unplaced), 'assessed dam')}, so they set no floor upstream."
        )
    review_listed_classes(dams, run)
