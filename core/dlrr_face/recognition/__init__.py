"""From views to a verdict: training, fusion, calibration and the artifact."""
