import dlrr_face


def test_the_public_names_are_these_and_all_resolve():
    expected = ["ArtifactError", "DLRRClassifier", "DLRRError", "ImageError", "OnnxEmbedder", "Recognizer", "Verdict"]
    assert [getattr(dlrr_face, name).__name__ for name in dlrr_face.__all__] == expected
    assert not hasattr(dlrr_face, "Model")
