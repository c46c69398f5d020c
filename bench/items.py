"""Writes the test sets of the screen rows: items.py CORPORA

Each has 2,000 items of about 600 characters. An item that was cut from the corpus has
"cut": true. Its middle third is as it was, and the rest is wrapped anew, in upper case.
Only in verbatim.jsonl is all of it as it was.
"""

import json
import random
import sys
import textwrap
from pathlib import Path

COUNT = 2000
SIZE = 600


def excerpt(rng: random.Random, text: str) -> str:
    """Returns a random part of a text, or "" unless that is ASCII with many letters."""
    start = rng.randrange(max(1, len(text) - SIZE))
    part = text[start : start + SIZE]
    return part if len(part) == SIZE and part.isascii() and sum(map(str.isalnum, part)) >= SIZE // 4 else ""


def disguised(part: str) -> str:
    head, middle, tail = part[: SIZE // 3], part[SIZE // 3 : -SIZE // 3], part[-SIZE // 3 :]
    return textwrap.fill(head, 40).upper() + middle + textwrap.fill(tail, 40).upper()


def cut(rng: random.Random, folder: Path, count: int) -> list[str]:
    """Returns parts of records, from random places in all the shards."""
    shards = sorted(folder.glob("*.jsonl"))
    items: list[str] = []
    while len(items) < count:
        shard = rng.choice(shards)
        with shard.open("rb") as lines:
            lines.seek(rng.randrange(shard.stat().st_size))
            lines.readline()
            line = lines.readline()
        if part := line and excerpt(rng, json.loads(line)["text"]):
            items.append(part)
    return items


def unrelated(rng: random.Random, text: str, count: int) -> list[str]:
    """Returns parts of a text without its indentation, which source code would share."""
    text = " ".join(text.split())
    items: list[str] = []
    while len(items) < count:
        if part := excerpt(rng, text):
            items.append(part)
    return items


def write(name: str, from_corpus: list[str], others: list[str]) -> None:
    with open(name, "w", encoding="utf-8") as out:
        for texts, is_cut in (from_corpus, True), (others, False):
            for text in texts:
                print(json.dumps({"text": text, "cut": is_cut}), file=out)


def main(root: Path) -> None:
    rng = random.Random(1)
    dictionary = (root / "prose/gcide.txt").read_text(encoding="latin-1")
    code, others = cut(rng, root / "code/jsonl", COUNT // 2), unrelated(rng, dictionary, COUNT // 2)
    write("verbatim.jsonl", code, others)
    write("code.jsonl", [disguised(part) for part in code], others)
    write("web.jsonl", [disguised(part) for part in cut(rng, root / "web/jsonl", COUNT)], [])
    write("unrelated.jsonl", [], unrelated(rng, dictionary, COUNT))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
