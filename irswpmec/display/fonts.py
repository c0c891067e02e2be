"""Which fonts a figure needs for scripts such as Chinese or Thai, and which of its fonts are not TrueType."""

import functools

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


@functools.cache
def _family_with(character: str) -> str | None:
    """The name of an installed font that has this character."""
    # matplotlib lists the fonts only once, so we look at the system again for any installed since.
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("Bold" in path, path)):
        try:
            font = font_manager.get_font(path)
            if font.get_char_index(ord(character)):
                font_manager.fontManager.addfont(path)
                return font.family_name
        except (OSError, RuntimeError):  # a font that matplotlib cannot draw, such as colour emoji
            continue
    return None


def use_fonts_for_all_scripts(figure: Figure) -> None:
    """Give every text that needs them further fonts to fall back on. If none is installed, matplotlib warns."""
    for text in figure.findobj(Text):
        font = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        missing = [
            letter for letter in text.get_text() if letter.isprintable() and not font.get_char_index(ord(letter))
        ]
        families = dict.fromkeys(filter(None, map(_family_with, missing)))
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def fonts_without_truetype(figure: Figure) -> list[str]:
    """The names of the figure's fonts that have PostScript outlines, as most OpenType fonts do."""
    names = set()
    for text in figure.findobj(Text):
        properties = text.get_fontproperties().copy()
        for family in text.get_fontfamily():
            properties.set_family(family)
            font = font_manager.get_font(font_manager.findfont(properties))
            profile = font.get_sfnt_table("maxp")
            if not profile or profile["version"][0] == 0:  # the table has version 1 only with TrueType outlines
                names.add(font.family_name)
    return sorted(names)
