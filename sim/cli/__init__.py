"""The `relaysim` command. Its modules import the simulator only when a command runs, so that help is quick."""

import errno
import io
import os
import sys
from typing import Annotated

import typer

from phy.errors import CompilerOff
from protocols.errors import ProtocolError
from sim.basics.errors import InputError, SweepError
from sim.basics.files import guarding
from sim.basics.version import package_version
from sim.cli import analyses, optimise, reproduce, run, scenarios, stores, sweep
from sim.cli.terminal import complain, plain_warnings

app = typer.Typer(
    help="Simulate cooperative relay networks, bit for bit. Try: relaysim run ir-cstc",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("list")(scenarios.list_presets)
app.command()(scenarios.show)
for command in (run.run, sweep.sweep, sweep.threshold, optimise.optimise, sweep.replay, stores.plot, stores.export):
    app.command()(command)
app.command()(analyses.capacity)
app.command("exit")(analyses.exit_chart)
app.command()(analyses.design)
app.command()(analyses.bound)
app.command()(reproduce.reproduce)
app.command()(stores.report)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"relaysim {package_version()}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")  # TOML and JSON are UTF-8, whatever the console's code page.
    try:
        with guarding(), plain_warnings():
            try:
                app(prog_name="relaysim")
            finally:
                sys.stdout.flush()
    except (InputError, CompilerOff) as error:
        complain("error", str(error))
        sys.exit(2)
    except (SweepError, ProtocolError) as error:
        complain("error", str(error))
        sys.exit(1)
    except OSError as error:
        if error.errno not in (errno.EFBIG, errno.ENOSPC, errno.EDQUOT, errno.EPIPE):
            raise
        if error.errno != errno.EPIPE:
            complain("error", f"cannot write {error.filename or 'the output'}: {error.strerror}")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Or Python would try the rest again as it exits.
        sys.exit(1 if error.errno == errno.EPIPE else 2)
    except MemoryError:
        complain("error", "out of memory; lower frame_bits or the number of antennas")
        sys.exit(1)
