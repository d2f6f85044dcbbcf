"""What a training run worked out that the next can use again. It holds no view and no name."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, replace

from dlrr_face.recognition.dictionary import Dictionary
from dlrr_face.recognition.model import Model
from dlrr_face.recognition.summary import Summary
from dlrr_face.recognition.tuning import Tuning


@dataclass(frozen=True, eq=False)
class Groundwork:
    """Small enough to save at every erasure. With the stored views, it gives a large gallery's model in seconds."""

    id: str  # the model's
    fingerprint: str
    dictionary: Dictionary
    tunings: list[Tuning]
    aliases: Mapping[str, int]
    summary: Summary
    changes_since_tuning: int

    @classmethod
    def of(cls, model: Model) -> "Groundwork":
        dictionary, summary = model.textures.dictionary, replace(model.summary, confusable=())
        return cls(
            model.id, model.fingerprint, dictionary, model.tunings, model.aliases, summary, model.changes_since_tuning
        )

    def within(self, photos: Container[str]) -> "Groundwork":
        """With nothing left of any other photo."""
        dictionary = self.dictionary.within(photos)
        aliases = {photo: count for photo, count in self.aliases.items() if photo in photos}
        changes = self.changes_since_tuning + sum(photo not in photos for photo in self.dictionary.photos)
        return replace(self, dictionary=dictionary, aliases=aliases, changes_since_tuning=changes)
