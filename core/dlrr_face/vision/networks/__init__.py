"""The pretrained networks as ONNX graphs, built from their publishers' files."""
