"""`dlrr-face demo`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from dlrr_face_service.cli.options import Host, Port
from dlrr_face_service.cli.output import counted, progress_bar, say, warn
from dlrr_face_service.cli.serve import run_server
from dlrr_face_service.store.records import COMMAND_LINE

if TYPE_CHECKING:
    from dlrr_face_service.cli.demo_gallery import Example

FOLDER = Path("demo")
# Variables meant for a real gallery must not lead the demo into it, or lock out its curl lines.
_OWN_GALLERY = dict.fromkeys(["database_url", "api_key", "api_key_file"]) | {"refuse_covered": False}


def demo(host: Host = None, port: Port = None) -> None:
    """Serve a sample gallery, with curl lines to try.

    It lives in ./demo, apart from your own.
    """
    from dlrr_face_service.cli.demo_gallery import orl_people, prepare_demo
    from dlrr_face_service.service import Service
    from dlrr_face_service.settings import load_settings
    from dlrr_face_service.training.networks import Networks

    settings = load_settings(host=host, port=port, data_dir=FOLDER / "data", model_dir=FOLDER / "models")
    settings = settings.model_copy(update=_OWN_GALLERY)
    people = orl_people()
    networks = Networks(settings).for_new_gallery
    warn(f"Preparing a gallery of ORL faces (AT&T Laboratories Cambridge) in ./{FOLDER}, on the {networks} networks.")
    with Service(settings) as service, progress_bar() as bar:
        service.move_to(networks).run(lambda stage, done: None, by=COMMAND_LINE)
        examples = prepare_demo(service, people, FOLDER, lambda names: bar.track(names, description="Enrolling"))
        enrolled = len(service.gallery.names(by=COMMAND_LINE))
    run_server(settings, lambda url: _invite(url, enrolled, examples))


def _invite(url: str, enrolled: int, examples: "list[Example]") -> None:
    say(f"\nThe demo knows {counted(enrolled, 'person', 'people')}. In another terminal, in {Path.cwd()}, try:")
    for example in examples:
        verdict = example.verdict
        answer = f'"match": true, "subject": "{verdict.subject}"' if verdict.match else '"match": false'
        say(f'\n  # {example.caption}. Expect {answer}, "covering": "{verdict.covering}"')
        say(f"  curl -F image=@{example.path.as_posix()} {shlex.quote(url + '/identify')}")
    say(f"\nThe console is at {url}/ and the API's reference at {url}/docs. Ctrl-C stops the demo.\n")
