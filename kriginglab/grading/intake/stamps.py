"""Read the times that platforms write."""

import re
from datetime import datetime

from kriginglab.grading.intake.names import words

# In English, French, German and Spanish.
MONTHS = (
    "january jan janvier janv januar enero ene",
    "february feb fevrier fevr februar febrero",
    "march mar mars marz marzo",
    "april apr avril avr abril abr",
    "may mai mayo",
    "june jun juin juni junio",
    "july jul juillet juil juli julio",
    "august aug aout agosto ago",
    "september sep sept septembre septiembre",
    "october oct octobre oktober okt octubre",
    "november nov novembre noviembre",
    "december dec decembre dezember dez diciembre dic",
)
MONTH = {name: number for number, names in enumerate(MONTHS, 1) for name in names.split()}
NUMERIC = re.compile(
    r"(\d{4}-\d\d-\d\d)[ _T-](\d\d)\D?(\d\d)(?:\D?(\d\d))?(?:\.\d+)?"
    r"[ _]?(UTC|GMT|Z|[+-]\d\d:?\d\d)?"
)
WORDED = re.compile(r"\D*(\d\d?)\D+(\d{4})\D+(\d{1,2}?)\D{0,3}(\d\d)\s*(?:([AaPp])\.? ?[Mm]\.?)?")


def read(text: str) -> str:
    """In ISO form, with an offset only if the text has one; "" if it cannot be read."""
    try:
        if match := NUMERIC.fullmatch(text.strip()):
            day, hour, minute, second, zone = match.groups("")
            offset = "Z" if zone.isalpha() else zone
            moment = f"{day}T{hour}:{minute}:{second or '00'}{offset}"
            return datetime.fromisoformat(moment).isoformat()
        months = [MONTH[word] for word in words(text) if word in MONTH]
        if months and (match := WORDED.fullmatch(text.strip())):
            date, year, hours, minutes = map(int, match.groups()[:4])
            if match[5]:
                hours = hours % 12 + 12 * (match[5] in "Pp")
            return datetime(year, months[-1], date, hours, minutes).isoformat()
    except ValueError:
        pass
    return ""
