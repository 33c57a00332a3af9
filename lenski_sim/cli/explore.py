"""``lenski-sim explore``: a live page with sliders."""

import threading
from pathlib import Path

import click

from lenski_sim import explorer
from lenski_sim.cli.shared import PATH, echo_json, json_option


@click.command("explore")
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="NUMBER",
    help="By default 8988, or any if that is taken; 0 is any.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@json_option
def command(folder: Path | None, port: int | None, no_browser: bool, as_json: bool) -> None:
    """Serve a page with sliders to this computer alone, until Ctrl-C.

    It opens on the settings of the run, sweep or posterior in DIR, if that is given. It needs the
    extra `explorer`.
    """
    explorer.require_extra()
    import asyncio
    import webbrowser

    from lenski_sim.explorer import server
    from lenski_sim.explorer.initial_state import InitialState

    initial = InitialState.of_folder(folder) if folder else InitialState()
    listener = server.listen(port)
    url = f"http://{server.HOST}:{listener.getsockname()[1]}/"

    def announce() -> None:
        if as_json:
            echo_json({"url": url})
        else:
            click.echo(f"The explorer is at {url}\nPress Ctrl-C to end it.")
        if not no_browser:  # A text browser would block the server, so it gets a thread.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    asyncio.run(server.serve(listener, initial, announce))
