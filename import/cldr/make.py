"""Writes calendar.txt from the Unicode CLDR, as the npm package cldr-dates-full has it.

npm pack cldr-dates-full && tar xzf cldr-dates-full-*.tgz && python3 make.py package > calendar.txt
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

# The main destinations and markets. Chinese, Japanese and Korean number their months, and are read by rule.
# Croatian is left out: its "listopad" is October, and that of Polish and Czech is November.
LANGUAGES = "ar bg cs da de el es es-PE fi fil fr he hu it ms nl no pl pt ro ru sv th tr uk vi".split()
FIELDS = ["year", "quarter", "month", "day", "week"]


def words(text: str) -> list[str]:
    return [word for word in re.split(r"[\s\d.:\-]+", text.lower()) if word]


def month_names(calendar: Any, width: str) -> list[str]:
    """For each month, its name inside a date and by itself."""
    contexts = [calendar["months"][context][width] for context in ("format", "stand-alone")]
    return [
        "|".join(sorted({words(names[str(month)].replace(".", ""))[-1] for names in contexts}))
        for month in range(1, 13)
    ]


def quarter_words(calendar: Any, year: str) -> dict[str, list[str]]:
    """The word for "quarter", the spelt ordinals, and the endings of ordinals in digits."""
    marks, ordinals = set(), []
    endings: set[str] = set()
    for width in ("wide", "abbreviated"):
        names = list(calendar["quarters"]["format"][width].values())
        shared = set.intersection(*(set(words(name)) for name in names))
        mark = max(sorted(shared), key=len, default="")
        if len(mark.encode()) > 1 and mark != year:
            marks.add(mark)
        others = [[word for word in words(name) if word != mark] for name in names]
        if any(letter.isdigit() for letter in "".join(names)):
            endings.update(word for name in others for word in name if len(word) <= 3)
        elif width == "wide" and all(len(name) == 1 and len(name[0]) > 3 for name in others):
            ordinals = [name[0] for name in others]
    return {"quarter": sorted(marks), "ordinals": ordinals, "ending": sorted(endings)}


def entries(folder: Path) -> dict[str, list[str]]:
    def dates(file: str) -> Any:
        return json.loads((folder / file).read_text(encoding="utf-8"))["main"][folder.name]["dates"]

    calendar = dates("ca-gregorian.json")["calendars"]["gregorian"]
    fields = dates("dateFields.json")["fields"]
    found = {"fields": [fields[field]["displayName"].lower().split()[0] for field in FIELDS]}
    wide, short = month_names(calendar, "wide"), month_names(calendar, "abbreviated")
    if len(set(wide)) == 1:
        found["numbered"] = sorted({*wide[0].split("|"), *short[0].split("|")})
    else:
        found |= {"months": wide, "short": short}
    return found | quarter_words(calendar, year=found["fields"][0])


def main(package: Path) -> None:
    version = json.loads((package / "package.json").read_text(encoding="utf-8"))["version"]
    print(f"# Written by make.py from the Unicode CLDR {version}; see LICENSE beside this file.")
    for language in LANGUAGES:
        for key, found in entries(package / "main" / language).items():
            if found:
                print(language, key, *found)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
