"""What the shortlist costs in accuracy, on galleries that are small enough to be coded whole as well."""

from unittest.mock import patch

from benchmarks.accuracy import outcomes, rank1_and_dir, trained
from dlrr_face.recognition import texture_model


def measure():
    figures = {}
    for protocol in ("photos", "disguise"):
        whole = trained(protocol, 0)
        with patch.object(texture_model, "WHOLE_GALLERY", 0):
            short = trained(protocol, 0)
        figures[protocol] = {
            "whole": rank1_and_dir(*outcomes(protocol, whole)),
            "shortlist": rank1_and_dir(*outcomes(protocol, short)),
        }
    return figures
