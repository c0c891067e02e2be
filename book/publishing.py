"""Put the book's pages into the folder that a lecturer publishes, and leave the lecturer's own files alone."""

import filecmp
import shutil
from contextlib import suppress
from pathlib import Path

from irswpmec.files.atomic import move_all, staging_folder

LIST_OF_FILES = ".book-files"  # in the site: what the last build wrote
_MARKS = (b"irswpmec", b"_static/documentation_options.js")  # every page of every release has both


def _is_book_page(path: Path) -> bool:
    return path.suffix == ".html" and path.is_file() and all(mark in path.read_bytes() for mark in _MARKS)


def _written_earlier(site: Path, names: list[str]) -> set[str]:
    """The files of the last build. An early release kept no list, so we know its site by its pages."""
    if (site / LIST_OF_FILES).exists():
        return set((site / LIST_OF_FILES).read_text(encoding="utf-8").splitlines())
    return set(names) if any(_is_book_page(site / name) for name in names) else set()


def _free_place(page: Path, place: Path, earlier: set[Path]) -> Path:
    """Where to put `page`: at `place`, or beside it if the user has a file there."""
    if not place.is_file() or filecmp.cmp(page, place, shallow=False):
        return place
    is_ours = _is_book_page(place) if _is_book_page(page) else place in earlier
    if is_ours:
        return place
    beside = _free_place(page, place.with_name(f"book-{place.name}"), earlier)
    print(f"No build wrote {place}, so it stays. The book's own is {beside.name}, but its links lead to your file.")
    return beside


def _remove_stale(path: Path) -> None:
    """Remove a file of the last build, unless the user has put a link or a page of their own in its place."""
    is_users_page = path.suffix == ".html" and not _is_book_page(path)
    if path.is_file() and path.resolve() == path and not is_users_page:
        path.unlink()
        with suppress(OSError):  # the folder goes only if it is now empty
            path.parent.rmdir()


def publish(pages: Path, site: Path) -> dict[str, Path]:
    """Copy the pages into the site, all or none. Returns the place of each, by its name in `pages`."""
    site = site.resolve()
    names = sorted(path.relative_to(pages).as_posix() for path in pages.rglob("*") if path.is_file())
    earlier = {site / name for name in _written_earlier(site, names)}
    places = {name: _free_place(pages / name, site / name, earlier) for name in names}
    written = [place.relative_to(site).as_posix() for place in places.values()]
    with staging_folder(site) as staging:
        for name, new_name in zip(names, written, strict=True):
            (staging / new_name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(pages / name, staging / new_name)
        (staging / LIST_OF_FILES).write_text("\n".join(written), encoding="utf-8")
        move_all(staging, site)
    for path in earlier - set(places.values()):
        if path.is_relative_to(site):
            _remove_stale(path)
    return places
