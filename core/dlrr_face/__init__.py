"""Face identification with DLRR-CR."""
