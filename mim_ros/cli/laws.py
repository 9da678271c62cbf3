"""List or count the switching laws of an order, or draw the switching manifolds."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mim_ros.core.errors import InvalidInputError
from mim_ros.files.output import check_output
from mim_ros.theory import enumerate_laws


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("order", nargs="?", type=int, help="1 to 4")
    parser.add_argument("--count", action="store_true", help="print only how many there are")
    parser.add_argument(
        "--signs", choices=("ascii", "lines"), help="list both signed forms of each"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        type=Path,
        const=Path("manifolds.png"),
        metavar="FILE",
        help="draw orders 2 and 3",
    )
    parser.add_argument("--force", action="store_true", help="overwrite an existing plot")


def run(options: Namespace) -> int:
    if options.plot:
        from mim_ros.planning.manifold_plot import plot_manifolds

        plot_manifolds(check_output(options.plot, options.force))
        print(options.plot)
    elif options.order is None:
        raise InvalidInputError("give an order, or --plot")
    if options.order is None:
        return 0
    laws = enumerate_laws(options.order)
    if options.count:
        print(len(laws))
        return 0
    for law in laws:
        forms = (law.signed(1), law.signed(-1)) if options.signs else (law,)
        print(*(form.pretty() if options.signs == "lines" else form for form in forms))
    return 0
