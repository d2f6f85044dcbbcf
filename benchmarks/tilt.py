"""How many faces are found, and still put their person first, when the picture is turned."""

import io

from PIL import Image

from benchmarks.scenes import enrolled, photo, reader_of, rows
from dlrr_face.errors import NoFaceError
from dlrr_face.recognition.training import train


def measure():
    reader = reader_of()
    model, probes = train(enrolled(reader, "masks"), fingerprint=reader.fingerprint), rows("masks", "probe")
    figures = {}
    for degrees in (-30, 0, 30):
        found = first = 0
        for row in probes:
            file = io.BytesIO()
            Image.open(io.BytesIO(photo(row))).rotate(degrees, Image.Resampling.BICUBIC, expand=True).save(file, "BMP")
            try:
                candidates = model.judge(reader.read(file.getvalue(), face="center"))[0].candidates
            except NoFaceError:
                continue
            found += 1
            first += bool(candidates) and candidates[0].subject == row["subject"]
        figures[degrees] = {"real_masks": len(probes), "found": found, "right_person_first": first}
    return figures
