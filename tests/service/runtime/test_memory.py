import gc
from contextlib import suppress

from dlrr_face_service.runtime.memory import lasting_objects


def test_garbage_is_collected_again_after_the_imports_even_if_they_fail():
    with suppress(ImportError), lasting_objects():
        during = gc.isenabled()
        raise ImportError
    gc.unfreeze()
    assert (during, gc.isenabled()) == (False, True)
