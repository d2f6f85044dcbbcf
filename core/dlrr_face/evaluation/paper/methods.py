"""The rows of the tables."""

from enum import StrEnum


class Method(StrEnum):
    DLRR_CR = "DLRR-CR"
    LRR_CR = "LRR-CR"
    LRR_CRC = "LRR-CRC"
    DLRR_SRC = "DLRR-SRC"
    CRC = "CRC"
    SRC = "SRC"
    LRC = "LRC"
    NN = "NN"
    # These two are not in the paper: plain CRC with DLRR-CR's feature scaling, and the product's texture view.
    WHITENED_CRC = "whitened-CRC"
    TEXTURE = "texture"
