import os

import typer

from app.cli.options import Host, Port
from app.i18n import msg

commands = typer.Typer()


@commands.command()
def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Load and evaluate the sample data in topdown-demo.db, print a link and a key, and serve."""
    from rich.cells import set_cell_size

    from app.cli.serving import check_address, local_address, run_server
    from app.cli.terminal import open_lab, say, tell
    from app.lab.access.keys import KeyRequest, create_key
    from app.lab.access.sessions import make_link
    from app.lab.samples import DEMO, load_samples

    with open_lab(database_url=os.environ.get("TOPDOWN_DATABASE_URL") or "sqlite:///topdown-demo.db") as lab:
        check_address(lab.settings, host, port)
        tell(msg("Loading the sample data…"))
        load_samples(lab)
        key = create_key(lab, DEMO, KeyRequest(name="demo visitor", role="admin")).key
        link = make_link(lab, DEMO, "demo visitor", "admin")
    address = local_address(lab.settings, host, port)
    labels = msg("Dashboard"), msg("API reference"), msg("API key")
    dashboard, reference, api_key = (set_cell_size(say(label), 14) for label in labels)
    typer.echo(f"""
{dashboard} {address}/sign-in/link?token={link}
{reference} {address}/docs
{api_key} {key}

curl -H "Authorization: Bearer {key}" "{address}/api/v1/methods/shrinkage/uncertainty?value=5.9"
""")
    run_server(lab.settings, host, port)
