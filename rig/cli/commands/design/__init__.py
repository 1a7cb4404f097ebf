"""`triborig design`: its commands and their options."""

import typer

from rig.cli.commands.design import drive, pairs, service

app = typer.Typer(help="Design calculations, which need no run.", no_args_is_help=True, rich_markup_mode=None)

for group in (drive, pairs, service):
    app.add_typer(group.app)
