"""A month of raw ICP-MS exports, with the certificate and the spiked amount that the files do not state."""

import json

from app.ingest.options import ReadOptions
from app.lab.certificates.certificates import add_certificate
from app.lab.common.context import Actor, Lab
from app.lab.importing.background import preview_file
from app.lab.importing.importer import import_file
from app.lab.importing.profiles import put_profile
from app.lab.methods.methods import MethodChange, put_method
from app.lab.samples import Sample
from app.paths import bundled


def import_batches(lab: Lab, actor: Actor) -> None:
    folder = bundled("sample_data")
    paths = sorted(folder.glob("batches/*.csv"))
    headers = preview_file(lab, paths[-1].read_bytes(), paths[-1].name, ReadOptions()).headers
    put_profile(lab, actor, "Simulated ICP-MS", ReadOptions(date_order="mdy", headers=list(headers)))
    for path in paths:
        import_file(lab, actor, path.read_bytes(), filename=path.name)
    for key, name in json.loads((folder / "batch-methods.json").read_text(encoding="utf-8")).items():
        put_method(lab, actor, key, MethodChange(name=name, matrix="water"))
    certificate = folder / "certificates" / "sim-icpms.csv"
    add_certificate(lab, actor, certificate.read_bytes(), filename=certificate.name)


BATCHES = Sample(15, import_batches)
