"""What some data lack, so that a model which needs it refuses them."""

from typing import NamedTuple

from bayescr.data.catches import is_removal
from bayescr.data.records import ONLY_TOTALS, Records
from bayescr.notes import Message, either, option


class Gap(NamedTuple):
    """Something that the data do not record, what to use for them, and any design that it implies."""

    name: str
    refusal: Message
    design: str | None = None
    reason: Message = Message("")


OCCASIONS = Gap(
    "occasions",
    Message(
        "These data count each unit's records in one register, and this needs lists or occasions. Use "
        f"{either('Counts', '--design counts', 'design')}. If there was a fixed number of occasions, read "
        f"the data with {option('occasions')}."
    ),
    "counts",
    Message(
        "The data count each unit's records, and have no occasions. If a unit could be seen at most once on "
        f"each of a fixed number of occasions, give that number as {option('occasions')}."
    ),
)
CELLS = Gap(
    "cells",
    Message(
        "Some units could not have been recorded on some lists, and this would count them as not seen. "
        f"Use {either('LatentClass', '--family latent', 'family')}, or leave those lists out with "
        f"{option('lists')}."
    ),
)

SCHNABEL = Gap(
    "schnabel",
    Message(
        f"{ONLY_TOTALS} For Schnabel summaries use "
        f"""{either("Closed with model 'M0' or 'Mt'", "--model M0 or Mt", "model")}."""
    ),
    "occasions",
    Message("The data give each occasion's catch and its recaptures."),
)
REMOVAL = Gap(
    "removal",
    Message(
        "These data give only the number removed on each occasion, and this needs animals that were marked "
        f"""and caught again. Use {either("Closed with model 'Mb'", "--model Mb", "model")}."""
    ),
    "occasions",
    Message("The data give each occasion's catch, and no animal is taken to have been put back."),
)


def gap_of(data: Records) -> Gap | None:
    """Return what these data lack, if it is more than the order of the captures."""
    if not data.lists:
        return OCCASIONS
    if data.catches is not None:
        return REMOVAL if is_removal(data.catches) else SCHNABEL
    return None if data.missed is None else CELLS
