"""Colours, textures and outlines. No meaning rests on hue alone."""

from string import ascii_uppercase
from typing import Literal

from attrs import evolve, frozen

Texture = Literal["hatch", "dots", "stripes", "cross"]

INK, MUTED, RED = "#1b2733", "#5c6b7a", "#b3261e"

# Okabe and Ito's colours, dark and light in turn, and two of Paul Tol's.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#56b4e9", "#332288", "#d55e00")
_TEXTURES: tuple[Texture | None, ...] = (None, "dots", "stripes", "hatch", "cross")
# So many series look different.
DISTINCT = len(_COLOURS) * len(_TEXTURES)


@frozen(cache_hash=True)
class Look:
    # For the legend, which leaves out a look without a name.
    name: str
    colour: str
    outline: str | None = None
    outline_width: float = 0.6
    dashed: bool = False
    texture: Texture | None = None
    shape: Literal["bar", "thin bar", "line", "diamond", "triangle-down"] = "bar"
    # Its place among the products, jobs or plates, if it is one of them.
    series: int | None = None
    # What the legend shows in this one's place.
    made_of: tuple["Look", ...] = ()

    @property
    def pattern(self) -> str | None:
        return self.texture and f"{self.texture}-{self.colour[1:]}"

    @property
    def fill(self) -> str:
        return f"url(#{self.pattern})" if self.texture else self.colour

    @property
    def stroke(self) -> str:
        return self.outline or _mixed(self.colour, 0, 0.3)

    @property
    def ink(self) -> str:
        """For text on top of it."""
        red, green, blue = _channels(self.colour)
        return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 135 else "#ffffff"

    @property
    def thread(self) -> str:
        """The colour of its texture."""
        return _mixed(self.colour, 0 if self.ink == INK else 255, 0.24)


def series(index: int, name: str) -> Look:
    """Once the colours run out, they return with a texture."""
    turn, position = divmod(index % DISTINCT, len(_COLOURS))
    return Look(name, _COLOURS[position], texture=_TEXTURES[turn], series=index)


def pale(look: Look, meaning: Look) -> Look:
    """Light, in a dashed outline of its colour."""
    colour = _mixed(look.colour, 255, 0.82)
    return evolve(
        look,
        colour=colour,
        outline=look.stroke,
        outline_width=1.2,
        dashed=True,
        made_of=(look, meaning),
    )


def outlined(look: Look, meaning: Look) -> Look:
    return evolve(
        look, outline=meaning.outline, outline_width=meaning.outline_width, made_of=(look, meaning)
    )


def _channels(colour: str) -> bytes:
    return bytes.fromhex(colour[1:])


def _mixed(colour: str, grey: int, share: float) -> str:
    return "#" + bytes(round(c + (grey - c) * share) for c in _channels(colour)).hex()


BACKUP = Look("Backup", "#eef1f4", MUTED, 1.2, dashed=True)
CHANGED = Look("Changed by the repair", "#ffffff", "#000000", 2.2)
CHANGEOVER = Look("Changeover", "#46525e", shape="thin bar")
UPKEEP = Look("Cleaning", "#cfe3ea", MUTED)
MAINTENANCE = Look("Maintenance", "#59636e", INK)
UNAVAILABLE = Look("Unavailable", "#e4e8ec", "#b8c0c8", texture="hatch")
CLOSED = Look("Closed", "#e9e6f2", "#e9e6f2")
PAUSED = Look("Paused", "#ffffff", INK, 0.8, shape="thin bar")
CAPACITY = Look("Capacity", "#dfe7ee", "#dfe7ee")
STOCK = Look("Stock", "#9fc5b8", "#5e9683")
LOAD = Look("Load", "#3d5a73", "#3d5a73", 0.3)
OVERLOAD = Look("Load above capacity", "#f6c9c4", RED, 1, texture="hatch")
BREAKDOWN = Look("Breakdown", "#fbe3e0", RED, 1, texture="hatch")
LOST = Look("Lost", "#f6c9c4", RED, 1.4, texture="cross")
DUE = Look("Due, met", "#ffffff", INK, 1.2, shape="diamond")
OVERDUE = Look("Due, missed", RED, RED, shape="triangle-down")
LATE = Look("Late by", RED, shape="thin bar")


def mark(index: int) -> tuple[str, str]:
    """The letter and the colour of a series in the terminal."""
    colours = ("cyan", "green", "yellow", "magenta", "blue", "bright_cyan", "bright_green")
    return ascii_uppercase[index % len(ascii_uppercase)], colours[index % len(colours)]
