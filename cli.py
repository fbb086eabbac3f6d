"""The `damhazard` command. It runs the plugin's engine, and needs no QGIS."""

import argparse
import json
import shutil
import signal
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from . import __version__
from .algorithms.run import Finding, InputError, Rank, Run, ranked

BAD_INPUT, FAULT, INTERRUPTED = 1, 3, 130  # argparse ends with 2
_EPILOG = """\
Meshes, the PDF report and print layouts need QGIS: open the study in the plugin's panel for those.

exit codes:
  0 done, 1 bad input, 2 wrong usage, 3 a fault in DamHazard, 130 interrupted
"""


@dataclass(frozen=True)
class Command:
    name: str
    what: str
    example: str  # of its arguments
    declare: Callable[[argparse.ArgumentParser], object]  # adds its arguments
    perform: Callable[[argparse.Namespace, Run], list[str]]  # gives the lines to print


def _parser() -> argparse.ArgumentParser:
    examples = {each.name: f"damhazard {each.name} {each.example}".strip() for each in COMMANDS}
    parser = argparse.ArgumentParser(
        prog="damhazard",
        description="What happens if a dam fails: people at risk, life loss, hazard class and risk.",
        epilog="\n  ".join(["examples:", *examples.values()]) + f"\n\n{_EPILOG}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"DamHazard {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")
    for each in COMMANDS:
        own = commands.add_parser(
            each.name, help=each.what, description=each.what, epilog=f"example: {examples[each.name]}"
        )
        own.set_defaults(perform=each.perform)
        each.declare(own)
    return parser


def _add_outputs(parser: argparse.ArgumentParser, default: Path | None = None, as_json: bool = True) -> None:
    parser.add_argument(
        "--out", type=Path, default=default, required=not default, metavar="DIR", help="the results' folder"
    )
    parser.add_argument(
        "--allow-remote", action="store_true", help="let the study read from the network, if you trust it"
    )
    if as_json:
        parser.add_argument(
            "--json", action="store_true", help="print par, life_loss, hazard_class, review and more as JSON"
        )


def _declare_demo(parser: argparse.ArgumentParser) -> None:
    _add_outputs(parser, Path("damhazard-demo"))


def _declare_run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study", type=Path, metavar="STUDY", help="a study file, or a result that carries one"
    )
    _add_outputs(parser)


def _declare_portfolio(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dams", metavar="DAMS", help="the National Inventory of Dams' CSV, or any layer")
    parser.add_argument(
        "--study", type=Path, required=True, help="the layers and methods that all dams share"
    )
    _add_outputs(parser, as_json=False)
    parser.add_argument("--no-sheets", action="store_true", help="leave out each dam's one-page sheet")
    parser.add_argument(
        "--download",
        action="store_true",
        help="request the terrain and people that the study lacks, dam by dam",
    )
    _declare_asking(parser)
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=_count, metavar="N", help="start a local Dask cluster of N processes"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a running Dask cluster")


def _declare_services(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--services", type=Path, metavar="TABLE", help="a CSV of name and address, for those that have moved"
    )


def _declare_new(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "dam", nargs="?", metavar="ID", help="a dam's ID or name in the National Inventory of Dams"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for the study and its downloads"
    )
    parser.add_argument("--state", default="", help="narrows a search by name")
    typed = parser.add_argument_group(
        "a dam that is not in the inventory, or sizes in place of the inventory's"
    )
    typed.add_argument("--lat", type=float, help="in degrees, north positive")
    typed.add_argument("--lon", type=float, help="in degrees, east positive")
    typed.add_argument("--height", type=float, help="in feet or metres")
    typed.add_argument(
        "--storage", type=float, help="with the pool at the crest, in acre-feet or cubic metres"
    )
    typed.add_argument("--units", choices=("feet", "metres"), help="of those two, and of the flood")
    typed.add_argument("--name", default="", help="for the report")
    own = parser.add_argument_group("a flood of your own").add_mutually_exclusive_group()
    own.add_argument("--depth", metavar="GRID", help="its depth grid")
    own.add_argument("--inundation", metavar="LAYER", help="its polygons")
    own.add_argument("--study", type=Path, help="a study to copy, with what it lacks filled in")
    _declare_asking(parser)


def _declare_asking(parser: argparse.ArgumentParser) -> None:
    _declare_services(parser)
    parser.add_argument("--plan", action="store_true", help="say what would be requested, and stop")
    parser.add_argument("--yes", action="store_true", help="do not ask before requesting")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number above zero')
    return int(text)


class _Progress:
    """A bar on a terminal, and nothing in a pipe or a log."""

    def __init__(self) -> None:
        self._shown = -1

    def __call__(self, share: float) -> None:
        percent = int(100 * share)
        if percent > self._shown and sys.stderr.isatty():
            self._shown = percent
            print(f"\r[{'#' * (percent // 4):25}] {percent:3}%", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._shown >= 0:
            self._shown = -1
            print("\r" + " " * 33 + "\r", end="", file=sys.stderr, flush=True)


# The engine is imported where it is used, so that the help comes at once.


def _network(asked: argparse.Namespace) -> AbstractContextManager[None]:
    from .algorithms.inputs import remote

    return remote.allowed() if asked.allow_remote else remote.shut_off()


def _run(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.inputs.files import FileLayer
    from .algorithms.inputs.values import Reading
    from .algorithms.report.summary import summary_lines
    from .algorithms.study.definition import load_study
    from .algorithms.study.pipeline import Targets, run_and_publish

    targets = Targets.inside(asked.out.resolve())
    with _network(asked):
        study = load_study(asked.study, Reading(asked.study.parent, FileLayer))
        results, _ = run_and_publish(study, targets, run)
    if asked.json:
        ranks = [Finding.of(text).rank.name.lower() for text in results.warnings]
        findings = {"review": results.review, "warnings": results.warnings, "warning_ranks": ranks}
        return [json.dumps(results.figures | findings, indent=2)]
    return _account(summary_lines(results.assessment, results.analyses), results.warnings, targets.files())


def _account(summary: Sequence[str], warnings: Sequence[str], files: Sequence[Path]) -> list[str]:
    """The serious findings come before the class that they put in doubt."""

    def listing(title: str, rank: Rank) -> list[str]:
        texts = ranked(warnings, rank)
        return [f"{title} ({len(texts)}):", *(f"  - {text}" for text in texts), ""] if texts else []

    return [
        *listing("Serious, and could change the result", Rank.SERIOUS),
        *summary,
        "",
        *listing("To check", Rank.CHECK),
        *listing("Notes", Rank.NOTE),
        "Written:",
        *(f"  {file}" for file in files),
    ]


def _demo(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.methods import SAMPLE_STUDY

    def copy_if_new(source: str, target: str) -> None:
        if not Path(target).exists():
            shutil.copyfile(source, target)
        elif Path(source).read_bytes() != Path(target).read_bytes():
            run.warn(
                f'"{Path(target).name}" differs from the sample as shipped, and was kept as you left it.'
            )

    asked.study = asked.out / "sample" / SAMPLE_STUDY.name
    shutil.copytree(SAMPLE_STUDY.parent, asked.study.parent, copy_function=copy_if_new, dirs_exist_ok=True)
    return _run(asked, run)


def _portfolio(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.download.services import read_services
    from .algorithms.download.web import Client
    from .algorithms.inputs.files import FileLayer
    from .algorithms.inputs.values import Reading
    from .algorithms.portfolio.cluster import on_cluster
    from .algorithms.portfolio.downloads import plan_portfolio
    from .algorithms.portfolio.portfolio_files import publish_portfolio, sheets_index, summary_lines
    from .algorithms.portfolio.running import one_by_one, run_portfolio
    from .algorithms.staging import staged
    from .algorithms.study.definition import load_study

    out = asked.out.resolve()
    file, _, layer = asked.dams.partition("|layername=")
    runner = on_cluster(asked.workers, asked.scheduler) if asked.workers or asked.scheduler else one_by_one
    files = [out / "portfolio.gpkg", out / "report.html", out / "portfolio.xlsx"]
    with _network(asked), staged() as stage:
        study = load_study(asked.study, Reading(asked.study.parent, FileLayer))
        dams = FileLayer(Reading(Path(file).parent).path(Path(file).name, "DAMS"), layer)
        client = Client(read_services(asked.services), tell=_say) if asked.download or asked.plan else None
        if client:
            lines = plan_portfolio(dams, study, client, run).lines()
            if asked.plan:
                return lines
            if not _agreed(asked, lines, "Go on?"):
                return ["Nothing was requested."]
        stage.protect(dams.files())
        stage.reserve(files)
        portfolio = run_portfolio(
            dams, study, files[0], run.part(0, 0.97), runner, not asked.no_sheets, client
        )
        publish_portfolio(portfolio, stage, run.part(0.97, 1), *files)
    if not portfolio.ranked[0].rank:
        raise InputError(
            f"No dam could be assessed. The report has each reason. The first: {portfolio.ranked[0].reason}"
        )
    sheets = [] if asked.no_sheets else [sheets_index(files[0])]
    return _account(summary_lines(portfolio), run.warnings, [*files, *sheets])


def _say(text: str) -> None:
    print(("\r" + " " * 33 + "\r") * sys.stderr.isatty() + text, file=sys.stderr, flush=True)


def _agreed(asked: argparse.Namespace, lines: Sequence[str], question: str) -> bool:
    """A script that runs the command has asked already."""
    _say("\n".join(lines))
    if asked.yes or not (sys.stdin and sys.stdin.isatty()):
        return True
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _refuse_unclear_dam(asked: argparse.Namespace) -> None:
    has_place, has_sizes = asked.lat is not None, asked.height is not None or asked.storage is not None
    if has_place != (asked.lon is not None) or (has_place and asked.dam):
        raise InputError("Give the dam's ID, or else both --lat and --lon.")
    if not (asked.dam or has_place) and (has_sizes or not (asked.depth or asked.inundation or asked.study)):
        raise InputError("Give a dam's ID, or its --lat and --lon, or a flood of your own with --depth.")
    if has_sizes and not asked.units:
        raise InputError(
            "Say what --height and --storage are in: --units feet (with acre-feet), or --units metres."
        )


def _new(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.assessment.assess_inputs import AssessInputs
    from .algorithms.download.download_inputs import with_typed_sizes
    from .algorithms.download.nid import Dam, one_dam
    from .algorithms.download.services import read_services
    from .algorithms.download.web import Client
    from .algorithms.inputs.files import FileLayer
    from .algorithms.inputs.units import Units
    from .algorithms.inputs.values import Reading
    from .algorithms.study.definition import Study, load_study
    from .algorithms.study.gathering import gather, needs_terrain, plan

    def sized(dam: Dam) -> Dam:
        dam = with_typed_sizes(dam, asked.height, asked.storage, Units[(asked.units or "metres").upper()])
        if not (dam.height_m and dam.storage_m3) and not study.maker and needs_terrain(study):
            raise InputError(f"{dam.describe()} Give what is unknown with --height, --storage and --units.")
        return dam

    _refuse_unclear_dam(asked)
    study = (
        load_study(asked.study, Reading(asked.study.parent, FileLayer))
        if asked.study
        else Study(AssessInputs())
    )
    given = {"depth": asked.depth, "inundation": asked.inundation, "dam_name": asked.name}
    given["units"] = None if asked.study else asked.units
    own = Reading(Path.cwd(), FileLayer).values(AssessInputs, given, "The command")
    study = replace(study, inputs=replace(study.inputs, **own))
    client = Client(read_services(asked.services), tell=_say)
    dam = None if asked.lat is None else sized(Dam.at(asked.lon, asked.lat, asked.name))
    lines = [*([dam.describe()] if dam else []), *plan(client, dam, study, looks_up=bool(asked.dam)).lines()]
    if asked.plan:
        return lines
    if not _agreed(asked, lines, "Go on?"):
        return ["Nothing was requested."]
    if asked.dam:
        dam = sized(one_dam(client, asked.dam, run, asked.state))
        if not _agreed(asked, [dam.describe()], "Is this the dam?"):
            return [
                "Nothing was downloaded. Give its place with --lat and --lon, or its sizes, if those are wrong."
            ]
    gathered = gather(client, asked.out, run, dam, study)
    results = gathered.path.with_name("results")
    return [
        *_account([], run.warnings, [])[:-1],
        *gathered.lines(),
        "",
        f'Next: damhazard run "{gathered.path}" --out "{results}"',
    ]


def _services(asked: argparse.Namespace, run: Run) -> list[str]:
    from .algorithms.download.services import UNTRIED, read_services
    from .algorithms.download.trial import fault_of
    from .algorithms.download.web import Client

    client, failed = Client(read_services(asked.services)), []
    for name, service in client.services.items():
        fault = "" if service.is_off else fault_of(client, name, run)
        failed += [name] * bool(fault)
        state = "off" if service.is_off else "FAILED" if fault else "ok"
        _print([f"{name:11} {state:7} {fault or service.public_address * (not service.is_off)}".rstrip()])
    if failed:
        raise InputError(
            f"Not as expected: {', '.join(failed)}. If one has moved, give its address with --services."
        )
    return [UNTRIED]


COMMANDS = (
    Command("demo", "Assess the sample dam, and leave its study to copy from.", "", _declare_demo, _demo),
    Command(
        "new",
        "Download a dam's terrain, people and roads, and write a study that is ready to run.",
        "NC00862 --out johnson",
        _declare_new,
        _new,
    ),
    Command(
        "run",
        "Run a study: result.gpkg, report.html and tables.xlsx.",
        "study.yaml --out results",
        _declare_run,
        _run,
    ),
    Command(
        "portfolio",
        "Assess and rank many dams. Run it again to resume: only dams whose inputs changed are redone.",
        "nid.csv --study state.yaml --out ranking --workers 4",
        _declare_portfolio,
        _portfolio,
    ),
    Command("services", "Try each public service with a tiny request.", "", _declare_services, _services),
)


@contextmanager
def _stopping_tidily() -> Iterator[None]:
    """`kill`, a job scheduler or a closed terminal then stops a run as Ctrl-C does. `nohup` still holds."""
    is_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    taken = [number for number in known if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def main(arguments: Sequence[str] | None = None) -> int:
    asked, progress = _parser().parse_args(arguments), _Progress()
    try:
        try:
            with _stopping_tidily():
                lines = asked.perform(asked, Run(progress))
        finally:
            progress.clear()
    except (InputError, OSError) as error:
        return _stop(BAD_INPUT, str(error))
    except KeyboardInterrupt:
        resume = " Run the same command to resume." if asked.command in ("portfolio", "new") else ""
        return _stop(INTERRUPTED, f"Interrupted. Any earlier result is as it was.{resume}")
    except Exception as error:
        with tempfile.NamedTemporaryFile("w", prefix="damhazard-", suffix=".log", delete=False) as log:
            traceback.print_exc(file=log)
        return _stop(FAULT, f"A fault in DamHazard: {error!r}. The details are in {log.name}.")
    _print(lines)
    return 0


def _print(lines: Sequence[str]) -> None:
    encoding = sys.stdout.encoding or "utf-8"  # A Windows console cannot show every name.
    print("\n".join(lines).encode(encoding, "replace").decode(encoding), flush=True)


def _stop(code: int, message: str) -> int:
    print(f"damhazard: {' '.join(message.splitlines())}", file=sys.stderr)
    return code
